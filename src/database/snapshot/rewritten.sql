-- If a table that this transaction has opened was rewritten, created or renamed after its snapshot
-- was taken, this gives all the relations that it has opened. The row of pg_class is as the snapshot
-- sees it, and the functions tell how things are now.
select pg_catalog.array_agg(relation)::pg_catalog.text
from pg_catalog.pg_lock_status()
where pid = pg_catalog.pg_backend_pid() and relation > 16383
having pg_catalog.bool_or(coalesce(
    (select relkind in ('r', 'p', 'm')
            and (relfilenode <> coalesce(pg_catalog.pg_relation_filenode(oid), 0)
                 or relname::pg_catalog.text <> all (pg_catalog.parse_ident(oid::pg_catalog.regclass::pg_catalog.text)))
     from pg_catalog.pg_class
     where oid = relation),
    pg_catalog.pg_relation_filenode(relation) is not null))
