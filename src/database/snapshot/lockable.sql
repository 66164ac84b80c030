-- The command that locks those of the relations $1 that the role $2 may lock. To lock a view locks
-- what it reads, with the rights of its owner.
with wanted as (
    select c.*, n.nspname
    from pg_catalog.pg_class c
    join pg_catalog.pg_namespace n on n.oid = c.relnamespace
    where c.oid = any ($1::pg_catalog.oid[]) and c.relkind in ('r', 'p', 'v')
)
select 'LOCK ' || pg_catalog.string_agg(pg_catalog.format('%I.%I', nspname, relname), ', ' order by oid)
       || ' IN ACCESS SHARE MODE'
from wanted, cast(coalesce(nullif($2, ''), current_user) as pg_catalog.name) caller
where pg_catalog.has_schema_privilege(caller, relnamespace, 'usage')
  and pg_catalog.has_table_privilege(caller, oid, 'select')
  and (relkind <> 'v' or not exists (
      select from wanted v, wanted read
      where v.relkind = 'v' and not read.relispartition
        and (v.reloptions::pg_catalog.text like '%security_invoker%'
             or not pg_catalog.has_table_privilege(v.relowner, read.oid, 'select'))))
