-- The roles $1 and the owners of views, each with the roles whose rights it has.
select r.oid,
       rolname::text as name,
       rolsuper or rolbypassrls as is_exempt,
       array(select oid from pg_roles where pg_has_role(r.oid, oid, 'usage')) as memberships
from pg_roles r
where rolname::text = any ($1::text[]) or r.oid in (select relowner from pg_class where relkind = 'v')
