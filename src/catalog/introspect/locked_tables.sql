-- The tables that preparing a statement has just locked, and that the login could lock by name.
select distinct n.nspname::text as schema, c.relname::text as name
from pg_locks l
join pg_class c on c.oid = l.relation
join pg_namespace n on n.oid = c.relnamespace
where l.pid = pg_backend_pid() and l.relation > 16383 and c.relkind in ('r', 'p')
  and has_table_privilege(c.oid, 'select') and has_schema_privilege(n.oid, 'usage')
