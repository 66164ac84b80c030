-- The partitions of the relations $1, and the tables that inherit from them, at any depth.
with recursive descent (ancestor, relation) as (
    select inhparent, inhrelid from pg_inherits where inhparent = any ($1::oid[])
    union
    select ancestor, inhrelid from descent join pg_inherits on inhparent = relation
)
select ancestor, relation, reltype as row_type
from descent
join pg_class on oid = relation
