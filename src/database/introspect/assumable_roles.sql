-- The roles that the login is a member of, less PostgreSQL's own.
select array(select rolname::pg_catalog.text
             from pg_catalog.pg_roles
             where oid operator(pg_catalog.>) 16383 and pg_catalog.pg_has_role(session_user, oid, 'member'))
