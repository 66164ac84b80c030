-- The login, and those of the roles $1 that exist.
select r.rolname::text as name,
       r.rolname = session_user as is_login,
       pg_has_role(session_user, r.oid, case when current_setting('server_version_num')::int < 160000 then 'member' else 'set' end)
           as can_be_assumed,
       case when r.rolsuper then 'is a superuser'
            when r.rolbypassrls then 'has BYPASSRLS'
            else (select 'owns ' || min(c.oid::regclass::text) || ', whose policies are not forced on it'
                  from pg_class c
                  where c.relrowsecurity and not c.relforcerowsecurity and pg_has_role(r.oid, c.relowner, 'usage'))
       end as exemption
from pg_roles r
where r.rolname::text = any ($1::text[]) or r.rolname = session_user
