-- What may become an entity set, in the order of the exposed schemas ($1), and then whatever
-- else their views read.
with recursive exposed as (
    select c.oid
    from pg_class c
    join pg_namespace n on n.oid = c.relnamespace
    where n.nspname = any ($1::text[])
      and c.relkind in ('r', 'p', 'v', 'm', 'f')
      and c.relpersistence <> 't'
      and not c.relispartition
      and c.oid not in (select objid from pg_depend where classid = 'pg_class'::regclass and deptype = 'e')
), known as (
    select oid from exposed
    union
    select d.refobjid
    from known
    join pg_rewrite r on r.ev_class = known.oid and r.ev_type = '1'
    join pg_depend d on (d.classid, d.objid, d.refclassid) = ('pg_rewrite'::regclass, r.oid, 'pg_class'::regclass)
), skipping_trigger (relation, type) as (
    -- Those that run before a row or instead of it, unless they can be seen to return that row.
    select coalesce(pg_partition_root(t.tgrelid), t.tgrelid), t.tgtype
    from pg_trigger t
    join pg_proc p on p.oid = t.tgfoid
    join pg_language l on l.oid = p.prolang
    where t.tgtype & 1 = 1 and t.tgtype & 66 <> 0 and l.lanname <> 'internal'
      and (l.lanname <> 'plpgsql' or p.prosrc ~* '\mreturn\M(?!\s+new\s*;)|\mnew\s*:?=|\minto\s+(strict\s+)?new\M(?!\.)')
    union all
    select ev_class, 4 | 16 from pg_rewrite where ev_type <> '1' and is_instead
)
select c.oid,
       c.reltype as row_type,
       c.oid in (select oid from exposed) as is_exposed,
       n.nspname::text as schema,
       c.relname::text as name,
       c.relkind::text as kind,
       d.description,
       c.reltuples > 100000 as is_large,
       c.relrowsecurity as has_policies,
       c.relkind <> 'p' and c.oid in (select inhparent from pg_inherits) as has_subtables,
       -- Bits 1 and 2 make a trigger one that runs before each row; 4 is on insert, 8 on delete, 16 on update.
       c.relhasrules or c.oid in (select coalesce(pg_partition_root(tgrelid), tgrelid) from pg_trigger
                                  where tgtype & 7 = 7) as alters_inserts,
       c.relhasrules or c.oid in (select coalesce(pg_partition_root(tgrelid), tgrelid) from pg_trigger
                                  where tgtype & 19 = 19) as alters_updates,
       c.relhasrules or c.oid in (select coalesce(pg_partition_root(tgrelid), tgrelid) from pg_trigger
                                  where tgtype & 11 = 11) as alters_deletes,
       c.relhasrules or c.oid in (select coalesce(pg_partition_root(tgrelid), tgrelid) from pg_trigger
                                  where not tgisinternal) as has_triggers,
       c.relkind = 'f' or c.oid in (select relation from skipping_trigger where type & 4 = 4) as may_skip_inserts,
       c.relkind = 'f' or c.oid in (select relation from skipping_trigger where type & 16 = 16) as may_skip_updates,
       c.oid in (select coalesce(pg_partition_root(tgrelid), tgrelid) from pg_trigger
                 where tgfoid = 'suppress_redundant_updates_trigger'::regproc) as skips_redundant_updates,
       c.oid in (select ev_class from pg_rewrite where ev_type <> '1' and is_instead) as has_instead_rules
from pg_class c
join pg_namespace n on n.oid = c.relnamespace
left join pg_description d on (d.objoid, d.classoid, d.objsubid) = (c.oid, 'pg_class'::regclass, 0)
where c.oid in (select oid from known) and c.relkind in ('r', 'p', 'v', 'm', 'f')
order by array_position($1::text[], n.nspname::text), c.relname
