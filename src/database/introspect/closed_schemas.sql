-- Those of the schemas $1 in which the current role may not look up a name.
select nspname::text from pg_namespace
where nspname::text = any ($1::text[]) and not has_schema_privilege(oid, 'usage')
