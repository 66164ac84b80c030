-- The columns of the relations $1, in their order.
select a.attrelid as relation,
       a.attnum as number,
       a.attname::text as name,
       a.atttypid as type,
       -- Only built-in types are spelt out: another's name would come with its schema.
       case when t.typnamespace = 'pg_catalog'::regnamespace then format_type(a.atttypid, a.atttypmod)
            when b.typnamespace = 'pg_catalog'::regnamespace then format_type(b.oid, t.typtypmod)
       end as declared_type,
       a.attnotnull and (a.attrelid, a.attnum) not in (
           select conrelid, conkey[1] from pg_constraint where contype = 'n' and not convalidated
       ) as is_not_null,
       case when 'money'::regtype in (t.oid, t.typelem, t.typbasetype) then scale(0::money::numeric)
            else greatest(a.atttypmod, t.typtypmod, b.typtypmod,
                          (select e.typtypmod from pg_type e where e.oid = t.typelem))
       end as modifier,
       a.attgenerated <> '' as is_computed,
       a.attidentity = 'a' as is_identity,
       a.atthasdef or a.attidentity <> '' or t.typdefaultbin is not null as has_default,
       a.attgenerated = '' and coalesce(f.adbin, t.typdefaultbin) is not null and not exists (
           select from regexp_matches(coalesce(f.adbin, t.typdefaultbin)::text, ':(?:op)?funcid (\d+)', 'g') called
           join pg_proc on pg_proc.oid = called[1]::oid and provolatile = 'v'
       ) as has_stable_default,
       -- With no relation given, pg_get_expr takes no lock, so a locked table holds nothing up.
       case when a.attgenerated = '' then pg_get_expr(coalesce(f.adbin, t.typdefaultbin), 0) end as default_sql,
       ln.nspname::text as collation_schema,
       l.collname::text as collation,
       l.collisdeterministic as is_deterministic,
       case when a.atttypid = 'tsvector'::regtype then coalesce(
           -- The first configuration in a generated column's expression. Deparsing that would take a
           -- lock, so the constant's four bytes are read from the stored tree.
           (select c.oid
            from regexp_match(f.adbin::text, ':consttype 3734 [^[]*\[ (\S+) (\S+) (\S+) (\S+)') bytes
            join pg_ts_config c on c.oid::int8 = (select sum((byte::int8 & 255) << (8 * (place::int - 1)))
                                                  from unnest(bytes) with ordinality b (byte, place))),
           -- Or the second argument of the built-in trigger that fills it.
           (select min(c.oid)
            from pg_trigger g
            cross join string_to_array(encode(g.tgargs, 'escape'), '\000') arguments
            join pg_ts_config c on arguments[2] = c.cfgnamespace::regnamespace || '.' || c.cfgname
            where g.tgrelid = a.attrelid and g.tgfoid = 'tsvector_update_trigger'::regproc and arguments[1] = a.attname)
       ) end as search_language,
       d.description
from pg_attribute a
join pg_type t on t.oid = a.atttypid
left join pg_type b on b.oid = t.typbasetype
left join pg_attrdef f on (f.adrelid, f.adnum) = (a.attrelid, a.attnum)
left join pg_collation l on l.oid = a.attcollation and l.collname <> 'default'
left join pg_namespace ln on ln.oid = l.collnamespace
left join pg_description d on (d.objoid, d.classoid, d.objsubid) = (a.attrelid, 'pg_class'::regclass, a.attnum)
where a.attrelid = any ($1::oid[]) and a.attnum > 0 and not a.attisdropped
order by a.attrelid, a.attnum
