-- The functions and procedures in the exposed schemas ($1), but for those of extensions.
select p.oid,
       n.nspname::text as schema,
       p.proname::text as name,
       d.description,
       p.prokind = 'p' as is_procedure,
       p.prokind = 'p' or p.provolatile = 'v' as is_volatile,
       p.prosecdef as is_security_definer,
       p.prorettype as result_type,
       p.proretset as returns_set,
       p.prorows = 1 as expects_one_row,
       p.prorettype = 'record'::regtype and not coalesce(p.proargmodes && '{o,b,t}', false) as returns_unknown_record,
       coalesce(p.proallargtypes, array(select unnest(p.proargtypes))) as parameter_types,
       coalesce(p.proargnames, '{}') as parameter_names,
       coalesce(p.proargmodes::text[], '{}') as parameter_modes,
       p.pronargdefaults as defaults,
       coalesce(p.proconfig, '{}') as settings
from pg_proc p
join pg_namespace n on n.oid = p.pronamespace
left join pg_description d on (d.objoid, d.classoid) = (p.oid, 'pg_proc'::regclass)
where n.nspname = any ($1::text[])
  and p.prokind in ('f', 'p')
  and p.oid not in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype in ('e', 'i'))
order by array_position($1::text[], n.nspname::text), p.proname, p.pronargs, p.oid
