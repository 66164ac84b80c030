-- How many rows this transaction has updated or deleted in the tables that a delete from `target` reaches by
-- the actions of foreign keys, less the tables in `spared`. `target` itself is counted apart, if it is one of them.
-- The last column says whether there are such tables and the server does not count.
select coalesce(pg_catalog.sum(count) filter (where root <> target), 0)::pg_catalog.int8,
       coalesce(pg_catalog.sum(count) filter (where root = target), 0)::pg_catalog.int8,
       pg_catalog.count(*) > 0 and pg_catalog.current_setting('track_counts') = 'off'
from given
cross join lateral (
    select distinct conrelid, coalesce(pg_catalog.pg_partition_root(conrelid), conrelid) as root
    from pg_catalog.pg_constraint
    where confrelid = target and confdeltype in ('c', 'n', 'd')
) referrer
cross join lateral (
    select pg_catalog.pg_stat_get_xact_tuples_updated(conrelid) + pg_catalog.pg_stat_get_xact_tuples_deleted(conrelid)
) changed (count)
where root <> all (spared)
