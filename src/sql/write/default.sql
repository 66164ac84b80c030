-- The default that an INSERT would use, as SQL for this session: that of a view before that of its table. It is null
-- if it calls a volatile function. The gateway's catalog could be behind a migration, so it is not asked.
select case when not exists (
           select from pg_catalog.regexp_matches(tree::pg_catalog.text, ':(?:op)?funcid (\d+)', 'g') called
           join pg_catalog.pg_proc p on p.oid = called[1]::pg_catalog.oid and p.provolatile = 'v'
       ) then pg_catalog.pg_get_expr(tree, 0) end
from named
join pg_catalog.pg_namespace s on s.nspname = named.schema
join pg_catalog.pg_class c on c.relnamespace = s.oid and c.relname = named.relation
join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attname = named.name and a.attgenerated = ''
join pg_catalog.pg_type t on t.oid = a.atttypid
left join pg_catalog.pg_attrdef d on (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
cross join coalesce(d.adbin, t.typdefaultbin) tree
where tree is not null
order by is_base
limit 1
