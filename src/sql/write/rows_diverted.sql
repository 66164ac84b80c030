-- How many rows the triggers that can skip a row have written since `given.counts`, and whether they have
-- opened a table whose rows are not counted. A write that is undone gives up its lock, and so is left out.
, opened as (
    select c.oid, c.relkind, c.relhasrules,
           array[pg_catalog.lower(c.relname), pg_catalog.lower(root.relname)] as names
    from pg_catalog.pg_lock_status() l
    join pg_catalog.pg_class c on c.oid = l.relation
    join pg_catalog.pg_class root on root.oid = coalesce(pg_catalog.pg_partition_root(c.oid), c.oid)
    where l.pid = pg_catalog.pg_backend_pid() and l.mode = 'RowExclusiveLock' and c.oid > 16383
), trigger as (
    select tgrelid, tgtype, pg_catalog.regexp_split_to_array(pg_catalog.lower(prosrc), $re$[^\w$]+$re$) as words,
           tgtype & 1 = 1 and tgtype & 66 <> 0
               and (lanname <> 'plpgsql' or prosrc ~* $re$\mreturn\M(?!\s+new\s*;)|\mnew\s*:?=|\minto\M\s+(strict\s+)?new\M(?!\.)$re$)
               as may_skip,
           lanname <> 'plpgsql' or prosrc ~* $re$\m(insert|update|delete|merge|execute|select|perform)\M|\($re$ as may_write
    from pg_catalog.pg_trigger t
    join pg_catalog.pg_proc p on p.oid = t.tgfoid
    join pg_catalog.pg_language l on l.oid = p.prolang
    where tgrelid in (select oid from opened) and lanname <> 'internal'
), destination as (
    -- What only another trigger names, such as an audit log, says nothing of the skipped row.
    select *
    from opened
    where exists (select from trigger where may_skip and words && names)
       or not exists (select from trigger where words && names and (tgtype & 1 = 0 or tgtype & 2 = 2))
          and (exists (select from trigger where may_skip and may_write)
               or exists (select from opened where relhasrules or relkind = 'f'))
)
select (select coalesce(pg_catalog.sum(
                   pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
                   + pg_catalog.pg_stat_get_xact_tuples_deleted(oid)
                   - coalesce((counts ->> oid::pg_catalog.text)::pg_catalog.int8, 0)), 0)::pg_catalog.int8
        from destination
        where relkind = 'r'),
       -- A table with a trigger before each row is taken for the one that the write was aimed at.
       exists (select
               from destination
               where (relkind = 'f' or relkind = 'r' and pg_catalog.current_setting('track_counts') = 'off')
                 and oid <> target
                 and not exists (select from trigger where tgrelid = oid and tgtype & 3 = 3))
from given
