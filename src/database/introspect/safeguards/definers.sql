-- The SECURITY DEFINER functions of the schemas $1. The grantee 0 is PUBLIC.
select p.oid,
       nspname::text as schema,
       proname::text as name,
       case prokind when 'p' then 'PROCEDURE ' else 'FUNCTION ' end || p.oid::regprocedure as sql_name,
       exists (select from unnest(proconfig) setting where setting like 'search\_path=%') as has_search_path,
       array(select grantee from aclexplode(coalesce(proacl, acldefault('f', proowner)))) as grantees
from pg_proc p
join pg_namespace n on n.oid = pronamespace
where nspname = any ($1::text[]) and prosecdef
