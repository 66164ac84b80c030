-- The CHECK constraints of the tables $1 and of their partitions, and those of their columns' domains.
with recursive domain (relation, name, type) as (
    select attrelid, attname, atttypid
    from pg_attribute
    join pg_type t on t.oid = atttypid
    where attrelid = any ($1::oid[]) and attnum > 0 and typtype = 'd'
    union
    select relation, name, typbasetype from domain join pg_type t on t.oid = type where typtype = 'd'
)
select coalesce(pg_partition_root(conrelid)::oid, conrelid) as relation, null as column, pg_get_expr(conbin, conrelid) as condition
from pg_constraint
where contype = 'c' and conislocal and coalesce(pg_partition_root(conrelid)::oid, conrelid) = any ($1::oid[])
union
select relation, name::text, pg_get_expr(conbin, 0)
from domain
join pg_constraint on contypid = type and contype = 'c'
