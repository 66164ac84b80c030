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
), candidate as (
    select n.oid, n.nspname, n.nspowner, n.nspacl
    from pg_namespace n
    where n.oid not in (table path)
      and n.oid in (select pronamespace from dependent
                    union all
                    select relnamespace
                    from pg_trigger
                    join pg_class c on c.oid = coalesce(pg_partition_root(tgrelid), tgrelid)
                    where tgfoid in (select oid from dependent))
), routine (schema, kind, name) as (
    select pronamespace, 'function', proname from pg_proc
    union all
    select oprnamespace, 'operator', oprname from pg_operator
), clash as (
    select own.schema, min(format('its %s `%s` has a namesake in `%s`', kind, name, other.schema::regnamespace)) as reason
    from routine own
    join (select distinct * from routine where schema in (table path)) other using (kind, name)
    where own.schema in (select oid from candidate)
    group by own.schema
), link (own, other) as (
    -- A statement about one schema can run the code of another, by a foreign key's action or by naming it.
    select parent.relnamespace, connamespace
    from pg_constraint
    join pg_class parent on parent.oid = confrelid
    where confdeltype in ('c', 'n', 'd') or confupdtype in ('c', 'n', 'd')
    union
    select p.pronamespace, other.oid
    from pg_proc p
    cross join regexp_matches(p.prosrc, '((?:\w|[^[:ascii:]])+)"?\.', 'g') as found (words)
    join candidate other on other.nspname::text in (words[1], lower(words[1]))
    where p.pronamespace in (select oid from candidate)
    union
    select p.pronamespace, coalesce(called.pronamespace, named.relnamespace)
    from pg_proc p
    join pg_depend d on (d.classid, d.objid) = ('pg_proc'::regclass, p.oid)
    left join pg_proc called on (d.refclassid, d.refobjid) = ('pg_proc'::regclass, called.oid)
    left join pg_class named on (d.refclassid, d.refobjid) = ('pg_class'::regclass, named.oid)
    where p.prosqlbody is not null and p.pronamespace in (select oid from candidate)
), capture as (
    -- That code would take this schema's table for its own.
    select own, min(format('it leads to code in `%s`, which has a table `%s` too', other::regnamespace, ours.relname)) as reason
    from (select * from link where own <> other and own in (select oid from candidate) and other in (select oid from candidate)) link
    join pg_class ours on ours.relnamespace = own and ours.relkind in ('r', 'p', 'v', 'm', 'f')
    join pg_class theirs on (theirs.relnamespace, theirs.relname) = (other, ours.relname)
    group by own
)
select n.nspname::text as name,
       coalesce(clash.reason,
                (select format('%s may create objects in it',
                               case when grantee = 0 then 'every role' else '`' || grantee::regrole || '`' end)
                 from aclexplode(n.nspacl)
                 where privilege_type = 'CREATE' and grantee <> n.nspowner
                 order by grantee
                 limit 1),
                capture.reason) as obstacle,
       (select string_agg(distinct format('%I.%I', n.nspname, conname), ', ')
        from pg_constraint
        where connamespace = n.oid and contype = 't' and condeferrable) as deferrable_triggers
from candidate n
left join clash on clash.schema = n.oid
left join capture on capture.own = n.oid
order by 1
