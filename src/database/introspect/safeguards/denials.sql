-- What the roles $1 and the owners of views may not do, although a set can need it: use a relation that a view
-- reads, call a function of a policy, or take a column's default from its sequence.
with role as (
    select oid from pg_roles
    where rolname::text = any ($1::text[]) or oid in (select relowner from pg_class where relkind = 'v' and oid > 16383)
), dependency as (
    select * from pg_depend where objid > 16383 and refobjid > 16383
)
select role.oid as role, relation, command, null::text as column
from role
cross join (select distinct refobjid from dependency
            where (classid, refclassid, deptype) = ('pg_rewrite'::regclass, 'pg_class'::regclass, 'n')) read (relation)
cross join (values ('r', 'select'), ('a', 'insert'), ('w', 'update'), ('d', 'delete')) needed (command, privilege)
where not case command when 'd' then has_table_privilege(role.oid, relation, privilege)
                       else has_any_column_privilege(role.oid, relation, privilege) end
union
select role.oid, polrelid, polcmd::text, null
from pg_policy p
join dependency on (classid, objid, refclassid) = ('pg_policy'::regclass, p.oid, 'pg_proc'::regclass)
join pg_class c on c.oid = polrelid and relrowsecurity
join role on not has_function_privilege(role.oid, refobjid, 'execute')
where exists (select from unnest(polroles) named where case named when 0 then true else pg_has_role(role.oid, named, 'usage') end)
  and (relforcerowsecurity or not pg_has_role(role.oid, relowner, 'usage'))
  and role.oid not in (select oid from pg_roles where rolbypassrls)
union
select role.oid, adrelid, 'a', attname::text
from pg_attrdef f
join dependency on (classid, objid, refclassid) = ('pg_attrdef'::regclass, f.oid, 'pg_class'::regclass)
join pg_sequence on seqrelid = refobjid
join pg_attribute on (attrelid, attnum) = (adrelid, adnum)
join role on not has_sequence_privilege(role.oid, seqrelid, 'usage, update')
