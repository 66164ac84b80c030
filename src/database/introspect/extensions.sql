-- Those of the extensions $1 that are installed.
select extname::text as name, nspname::text as schema
from pg_extension
join pg_namespace n on n.oid = extnamespace
where extname::text = any ($1::text[])
