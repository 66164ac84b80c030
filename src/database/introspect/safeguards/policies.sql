-- The policies on the tables $1. A flag or a time does not say whose a row is, so such columns are left out.
select polrelid as relation,
       polname::text as name,
       polcmd::text as command,
       polpermissive as is_permissive,
       polroles as roles,
       pg_get_expr(polqual, polrelid) as condition,
       pg_get_expr(polwithcheck, polrelid) as check,
       array(select distinct attname::text
             from pg_depend
             join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
             join pg_type t on t.oid = atttypid
             where (classid, objid, refclassid, refobjid) = ('pg_policy'::regclass, p.oid, 'pg_class'::regclass, polrelid)
               and typcategory not in ('B', 'D')) as columns,
       array(select distinct proname::text
             from regexp_matches(polqual::text, ':funcid (\d+)', 'g') called
             join pg_proc f on f.oid = called[1]::oid and provolatile <> 'i' and (f.oid > 16383 or proname ~ '^(current_setting|pg_has_role|has_.*_privilege)$')) as functions
from pg_policy p
where polrelid = any ($1::oid[])
order by polname
