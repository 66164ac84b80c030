-- These functions tell how things are now, whatever the snapshot. A dropped column has no privileges.
select '"a restricted table or column has been renamed"'::pg_catalog.text::pg_catalog.regclass
where nullif(pg_catalog.to_regclass(pg_catalog.format('%I.%I', $1, $2))::pg_catalog.oid, $3::pg_catalog.oid)
      <= $4::pg_catalog.oid
   or $5 <> '{}' and exists (
      select
      from rows from (pg_catalog.unnest($5::pg_catalog.int2[]), pg_catalog.unnest($6::pg_catalog.text[]))
           restricted (number, name)
      where pg_catalog.has_column_privilege($3::pg_catalog.oid, number, 'select') is not null
        and name <> (pg_catalog.pg_identify_object_as_address(
            'pg_catalog.pg_class'::pg_catalog.regclass, $3::pg_catalog.oid, number)).object_names[3])
