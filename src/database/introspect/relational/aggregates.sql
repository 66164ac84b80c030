-- The aggregates in the schemas $1 that take one argument and give a domain.
select n.nspname::text as schema, p.proname::text as name, p.proargtypes[0] as argument_type, p.prorettype as result_type
from pg_proc p
join pg_namespace n on n.oid = p.pronamespace
join pg_type t on t.oid = p.prorettype
where n.nspname = any ($1::text[]) and p.prokind = 'a' and p.pronargs = 1 and t.typtype = 'd'
order by array_position($1::text[], n.nspname::text), p.oid
