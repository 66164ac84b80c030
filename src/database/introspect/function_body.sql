-- The body of the function $1, if it is written in SQL, and the search path that it runs with. $2 is the schema
-- that a call adds to the path, if any.
select coalesce(substring(pg_get_function_sqlbody(p.oid) from '^BEGIN ATOMIC(.*)END$'), p.prosrc) as body,
       array(select format_type(type, null) from unnest(p.proargtypes) type) as input_types,
       coalesce((select substr(setting, length('search_path=') + 1) from unnest(p.proconfig) setting where setting like 'search\_path=%'),
                (select concat_ws(',', nullif(reset_val, ''), quote_ident($2)) from pg_settings where name = 'search_path')) as search_path
from pg_proc p
join pg_language l on l.oid = p.prolang
where p.oid = $1 and l.lanname = 'sql'
