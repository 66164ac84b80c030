-- What the exposed schemas ($1) have besides the rows of relations.sql and functions.sql.
with member as (
    select classid, objid, format('it belongs to the extension `%s`', extname) as reason
    from pg_depend
    join pg_extension x on x.oid = refobjid
    where deptype = 'e'
), object (is_function, namespace, name, reason) as (
    select false, relnamespace, relname,
           coalesce(reason, format('it is a partition of `%s`', pg_partition_root(c.oid)))
    from pg_class c
    left join member on (classid, objid) = ('pg_class'::regclass, c.oid)
    where relkind in ('r', 'p', 'v', 'm', 'f') and (relispartition or reason is not null)
    union
    select true, pronamespace, proname,
           coalesce(reason, case prokind when 'a' then 'it is an aggregate'
                                         when 'w' then 'it is a window function'
                                         else 'PostgreSQL made it for a type' end)
    from pg_proc p
    left join member on (classid, objid) = ('pg_proc'::regclass, p.oid)
    where p.oid > 16383
      and (prokind in ('a', 'w') or reason is not null
           or p.oid in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype = 'i'))
)
select is_function, n.nspname::text as schema, name::text, reason
from object
join pg_namespace n on n.oid = namespace
where n.nspname = any ($1::text[])
order by is_function, reason, schema, name
