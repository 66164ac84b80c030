-- The implicit casts by a function between a domain and one of the types $1.
select c.castsource as source, c.casttarget as target, n.nspname::text as schema, p.proname::text as name
from pg_cast c
join pg_type t on t.oid in (c.castsource, c.casttarget) and t.typtype = 'd'
join pg_proc p on p.oid = c.castfunc
join pg_namespace n on n.oid = p.pronamespace
where c.castcontext = 'i' and array[c.castsource, c.casttarget] && $1::oid[]
