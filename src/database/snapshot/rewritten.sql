-- If a migration has changed where the rows of a relation are since this transaction took its snapshot,
-- this gives all the relations that it has opened. The rows of the catalog are as the snapshot sees them,
-- and the functions tell how things are now.
select pg_catalog.array_agg(relation)::pg_catalog.text
from pg_catalog.pg_lock_status()
where pid = pg_catalog.pg_backend_pid() and relation > 16383
having pg_catalog.bool_or(coalesce(
    (select relkind in ('r', 'p', 'm')
            -- Rewritten, renamed or attached.
            and (relfilenode <> coalesce(pg_catalog.pg_relation_filenode(oid), 0)
                 or relname::pg_catalog.text <> all (pg_catalog.parse_ident(oid::pg_catalog.regclass::pg_catalog.text))
                 or not relispartition and coalesce(pg_catalog.pg_partition_root(oid) <> oid, false))
            -- It has lost a partition or an subtable, or it is a view that has been replaced.
            or (relhassubclass or relhasrules) and exists (
                select
                from (select xmax from pg_catalog.pg_inherits where inhparent = relation
                      union all
                      select xmax from pg_catalog.pg_rewrite where ev_class = relation) replaced,
                     cast(pg_catalog.pg_snapshot_xmax(pg_catalog.pg_current_snapshot())::pg_catalog.text
                          as pg_catalog.int8) next_id
                -- xmax lacks the upper half of the transaction's id, which is that of the nearest to the next.
                where case when xmax <> '0' then pg_catalog.pg_xact_status(
                    (next_id + ((xmax::pg_catalog.text::pg_catalog.int8 - next_id) << 32 >> 32))
                        ::pg_catalog.text::pg_catalog.xid8) = 'committed' end)
     from pg_catalog.pg_class
     where oid = relation),
    -- Created.
    pg_catalog.pg_relation_filenode(relation) is not null))
