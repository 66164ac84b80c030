-- A count of written rows that grows with each that this transaction writes, and whether it has
-- opened a table for writing whose rows are not counted. A table with a trigger before each row is
-- taken for the one that the write was aimed at.
select (select coalesce(pg_catalog.sum(pg_catalog.pg_stat_get_xact_tuples_inserted(oid)
                                       + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
                                       + pg_catalog.pg_stat_get_xact_tuples_deleted(oid)), 0)::pg_catalog.int8
        from pg_catalog.pg_class
        where oid > 16383 and relkind = 'r'),
       exists (select
               from pg_catalog.pg_lock_status() l
               join pg_catalog.pg_class c on c.oid = l.relation
               where l.pid = pg_catalog.pg_backend_pid() and l.mode = 'RowExclusiveLock'
                 and (c.relkind = 'f' or c.relkind = 'r' and pg_catalog.current_setting('track_counts') = 'off')
                 and c.oid <> (select target from written)
                 and not exists (select from pg_catalog.pg_trigger where tgrelid = c.oid and tgtype & 3 = 3))
