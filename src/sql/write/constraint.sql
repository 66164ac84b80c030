-- The constraint or unique index that an error names. One on a partition counts for its root.
select own_schema.nspname::pg_catalog.text, own.relname::pg_catalog.text,
       array(select a.attname::pg_catalog.text
             from pg_catalog.pg_attribute a
             where a.attrelid = t.oid and a.attnum > 0
               and (a.attnum = any (k.conkey) or a.attnum = any (i.indkey[0:i.indnkeyatts - 1])
                    -- What an index's expressions read.
                    or i.indexprs is not null and a.attnum in (
                        select refobjsubid from pg_catalog.pg_depend
                        where classid = 'pg_catalog.pg_class'::pg_catalog.regclass and objid = i.indexrelid))
             order by pg_catalog.array_position(k.conkey, a.attnum), a.attnum),
       parent_schema.nspname::pg_catalog.text, parent.relname::pg_catalog.text
from named
join pg_catalog.pg_namespace s on s.nspname = named.schema
join pg_catalog.pg_class t on t.relnamespace = s.oid and t.relname = named.relation
left join pg_catalog.pg_constraint k on k.conrelid = t.oid and k.conname = named.rule
left join pg_catalog.pg_class index on index.relnamespace = s.oid and index.relname = named.rule
left join pg_catalog.pg_index i on i.indexrelid = index.oid and i.indrelid = t.oid
join pg_catalog.pg_class own on own.oid = coalesce(pg_catalog.pg_partition_root(t.oid), t.oid)
join pg_catalog.pg_namespace own_schema on own_schema.oid = own.relnamespace
left join pg_catalog.pg_class parent on parent.oid = coalesce(pg_catalog.pg_partition_root(k.confrelid), k.confrelid)
left join pg_catalog.pg_namespace parent_schema on parent_schema.oid = parent.relnamespace
