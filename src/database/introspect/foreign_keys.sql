-- Foreign keys between the relations $1. One on a partition counts for its root, where
-- a column has the same name but may have another number. A table that inherits the columns of
-- a foreign key gets a row too, unless it has that key itself.
with recursive declared as (
    select coalesce(pg_partition_root(k.conrelid)::oid, k.conrelid) as child,
           coalesce(pg_partition_root(k.confrelid)::oid, k.confrelid) as parent,
           array(select a.attname::text
                 from unnest(k.conkey) with ordinality c (attnum, position)
                 join pg_attribute a on (a.attrelid, a.attnum) = (k.conrelid, c.attnum)
                 order by c.position) as child_columns,
           array(select a.attname::text
                 from unnest(k.confkey) with ordinality c (attnum, position)
                 join pg_attribute a on (a.attrelid, a.attnum) = (k.confrelid, c.attnum)
                 order by c.position) as parent_columns,
           k.confdeltype in ('n', 'd') as outlives_parent,
           k.confdeltype = 'c' as goes_with_parent,
           k.convalidated and coalesce(pg_partition_root(k.conrelid) = k.conrelid, true) as is_enforced
    from pg_constraint k
    join pg_index i on i.indexrelid = k.conindid
    where k.contype = 'f' and k.conparentid = 0
      -- A temporal foreign key matches by containment, not by equality.
      and not i.indisexclusion
), keys as (
    select *, null::oid as inherited_from from declared
    union
    select inhrelid, parent, child_columns, parent_columns, null, null, false, coalesce(inherited_from, child)
    from keys
    join pg_inherits on inhparent = child
    join pg_class on oid = inhrelid and not relispartition
)
select child, child_columns, parent, parent_columns,
       coalesce(bool_and(outlives_parent), true) as outlives_parent,
       coalesce(bool_and(goes_with_parent), false) as goes_with_parent,
       bool_or(is_enforced) as is_enforced,
       case when bool_and(inherited_from is not null) then min(inherited_from) end as inherited_from
from keys
where child = any ($1::oid[]) and parent = any ($1::oid[])
group by child, child_columns, parent, parent_columns
order by child, child_columns, parent, parent_columns
