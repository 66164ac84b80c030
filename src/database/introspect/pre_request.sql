-- Whether the function $2 can be called with no arguments, in the schema $1 if that is not null, and
-- whether any function seems to switch the role.
select exists (select
               from pg_proc p
               join pg_namespace n on n.oid = p.pronamespace
               where p.proname = $2::name and n.nspname = coalesce($1::name, n.nspname)
                 and p.prokind = 'f' and p.pronargs = p.pronargdefaults
                 and p.prorettype not in ('trigger'::regtype, 'event_trigger'::regtype)) as does_exist,
       exists (select
               from pg_proc
               where oid > 16383
                 and concat(prosrc, pg_get_function_sqlbody(oid))
                     ~* $re$\mset\s+((local|session)\s+)?"?role\M|set_config"?\s*\(\s*'role'$re$) as may_switch_role
