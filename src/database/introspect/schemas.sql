-- The schemas on the connection's search path, whether that path follows the role, and every schema that there is.
select pg_catalog.current_schemas(false)::pg_catalog.text[] as search_path,
       pg_catalog.strpos(pg_catalog.current_setting('search_path'), '$user') > 0 as follows_role,
       array(select nspname::pg_catalog.text from pg_catalog.pg_namespace) as existing
