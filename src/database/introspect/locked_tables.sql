-- The relations that preparing a statement has just locked, which are those that it reads.
select distinct c.oid, n.nspname::text as schema, c.relname::text as name, c.relkind in ('r', 'p') as is_table
from pg_locks l
join pg_class c on c.oid = l.relation
join pg_namespace n on n.oid = c.relnamespace
where l.pid = pg_backend_pid() and l.relation > 16383 and c.relkind in ('r', 'p', 'v', 'm', 'f')
