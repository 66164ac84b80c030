-- Those of the functions $1 that the current role may call.
select oid from pg_proc
where oid = any ($1::oid[]) and has_schema_privilege(pronamespace, 'usage') and has_function_privilege(oid, 'execute')
