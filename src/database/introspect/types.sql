-- The types $1 and every type that they are made of.
with recursive used (oid) as (
    select unnest($1::oid[])
    union
    select part.oid
    from used
    join pg_type t on t.oid = used.oid
    cross join lateral (
        select t.typbasetype
        union all select t.typelem
        union all select rngsubtype from pg_range where t.oid in (rngtypid, rngmultitypid)
        union all select atttypid from pg_attribute where attrelid = t.typrelid and attnum > 0
    ) part (oid)
    where part.oid <> 0
)
select t.oid,
       n.nspname::text as schema,
       t.typname::text as name,
       case when n.nspname = 'pg_catalog' then format_type(t.oid, -1) end as sql_name,
       t.typtype::text as class,
       t.typdelim::text as delimiter,
       nullif(t.typarray, 0) as array_type,
       t.typnotnull as is_not_null,
       -- A domain's base, an array's element or a range's bound.
       coalesce(nullif(t.typbasetype, 0),
                (select e.oid from pg_type e where e.oid = t.typelem and e.typarray = t.oid),
                (select rngsubtype from pg_range where t.oid in (rngtypid, rngmultitypid))) as inner_type,
       array(select enumlabel::text from pg_enum where enumtypid = t.oid order by enumsortorder) as labels,
       fields.names as field_names,
       fields.types as field_types,
       fields.modifiers as field_modifiers,
       case when t.oid = 'money'::regtype then scale(0::money::numeric) else t.typtypmod end as modifier,
       (select x.extname::text
        from pg_depend d
        join pg_extension x on x.oid = d.refobjid
        where (d.classid, d.objid, d.deptype) = ('pg_type'::regclass, t.oid, 'e')) as extension,
       -- Where the `<` of its default order lives, unless it has another name, as hstore's has.
       -- A type may borrow the order of one that it converts to freely, as varchar does of text.
       (select s.nspname::text
        from pg_opclass c
        join pg_am m on m.oid = c.opcmethod and m.amname = 'btree'
        join pg_amop p on (p.amopfamily, p.amoplefttype, p.amoprighttype, p.amopstrategy)
                        = (c.opcfamily, c.opcintype, c.opcintype, 1)
        join pg_operator o on o.oid = p.amopopr and o.oprname = '<'
        join pg_namespace s on s.oid = o.oprnamespace
        where c.opcdefault
          and (c.opcintype = t.oid or c.opcintype in (
              select casttarget from pg_cast where (castsource, castmethod, castcontext) = (t.oid, 'b', 'i')))
        order by c.opcintype = t.oid desc
        limit 1) as operator_schema
from used
join pg_type t on t.oid = used.oid
join pg_namespace n on n.oid = t.typnamespace
cross join lateral (
    select coalesce(array_agg(attname::text order by attnum), '{}') as names,
           coalesce(array_agg(atttypid order by attnum), '{}') as types,
           coalesce(array_agg(atttypmod order by attnum), '{}') as modifiers
    from pg_attribute
    where attrelid = t.typrelid and attnum > 0 and not attisdropped
) fields
