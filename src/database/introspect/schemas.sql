-- The schemas on the connection's search path, and every schema that there is.
select pg_catalog.current_schemas(false)::pg_catalog.text[] as search_path,
       array(select nspname::pg_catalog.text from pg_catalog.pg_namespace) as existing
