-- The schemas that are off the search path $1 and have code that depends on the path: functions, or
-- triggers on their tables. Each comes with what keeps it from being added to the path, if anything does.
with path as (
    select oid from pg_namespace where nspname::text = any ($1::text[]) or nspname = 'pg_catalog'
), dependent as (
    select p.oid, p.pronamespace
    from pg_proc p
    join pg_language l on l.oid = p.prolang
    where p.oid > 16383 and l.lanname not in ('internal', 'c') and p.prosqlbody is null
      and not exists (select from unnest(p.proconfig) setting where setting like 'search\_path=%')
      and p.oid not in (select objid from pg_depend where classid = 'pg_proc'::regclass and deptype = 'e')
), routine (schema, kind, name) as (
    select pronamespace, 'function', proname from pg_proc
    union all
    select oprnamespace, 'operator', oprname from pg_operator
), clash as (
    select own.schema, min(format('its %s `%s` has a namesake in `%s`', kind, name, other.schema::regnamespace)) as reason
    from routine own
    join (select distinct * from routine where schema in (table path)) other using (kind, name)
    where own.schema not in (table path)
    group by own.schema
)
select n.nspname::text as name,
       coalesce(clash.reason,
                (select format('%s may create objects in it',
                               case when grantee = 0 then 'every role' else '`' || grantee::regrole || '`' end)
                 from aclexplode(n.nspacl)
                 where privilege_type = 'CREATE' and grantee <> n.nspowner
                 order by grantee
                 limit 1)) as obstacle
from pg_namespace n
left join clash on clash.schema = n.oid
where n.oid not in (table path)
  and n.oid in (select pronamespace from dependent
                union all
                select relnamespace
                from pg_trigger
                join pg_class c on c.oid = coalesce(pg_partition_root(tgrelid), tgrelid)
                where tgfoid in (select oid from dependent))
order by 1
