-- A sum over the rows of pg_catalog that the gateway reads, less those of temporary objects.
-- A row that is written gets a new xmin. What TRUNCATE, REFRESH or a password rewrites is summed by
-- its content instead.
-- Of roles, only the login, those of $1 and those that they are members of count.
with recursive caller (oid) as (
    select oid from pg_catalog.pg_roles where rolname = session_user or rolname::text = any ($1)
    union select roleid from pg_catalog.pg_auth_members join caller on caller.oid = member
), temporary_schema as (
    select oid from pg_catalog.pg_namespace where nspname ~ '^pg_(toast_)?temp_'
), relation as (
    select oid, pg_catalog.hash_record(row(oid, relname, relnamespace, relowner, relispartition, relrowsecurity, relforcerowsecurity, relacl)) as hash
    from pg_catalog.pg_class
    where oid > 16383 and relkind in ('r', 'p', 'v', 'm', 'f', 'c') and relpersistence <> 't'
), version (xmin) as (
    select xmin from pg_catalog.pg_namespace where oid not in (table temporary_schema)
    union all select xmin from pg_catalog.pg_attribute where attrelid in (select oid from relation) and attnum > 0
    union all select xmin from pg_catalog.pg_attrdef where adrelid in (select oid from relation)
    union all select xmin from pg_catalog.pg_index where indrelid in (select oid from relation) and (indisunique or indexprs is not null)
    union all select xmin from pg_catalog.pg_inherits where inhrelid in (select oid from relation)
    union all select xmin from pg_catalog.pg_rewrite where ev_class in (select oid from relation)
    union all select xmin from pg_catalog.pg_trigger where not tgisinternal and tgrelid in (select oid from relation)
    union all select xmin from pg_catalog.pg_constraint where connamespace not in (table temporary_schema)
    union all select xmin from pg_catalog.pg_proc where oid > 16383 and pronamespace not in (table temporary_schema)
    union all select xmin from pg_catalog.pg_proc where oid <= 16383 and proacl is not null
    union all select xmin from pg_catalog.pg_cast where oid > 16383
    union all select xmin from pg_catalog.pg_type where oid > 16383 and typnamespace not in (table temporary_schema)
    union all select xmin from pg_catalog.pg_collation where oid > 16383
    union all select xmin from pg_catalog.pg_operator where oid > 16383
    union all select xmin from pg_catalog.pg_enum
    union all select xmin from pg_catalog.pg_auth_members where member in (table caller)
    union all select xmin from pg_catalog.pg_db_role_setting where setrole in (table caller)
    union all select xmin from pg_catalog.pg_description
              where objoid > 16383
                and (classoid = 'pg_catalog.pg_proc'::pg_catalog.regclass or objoid in (select oid from relation))
)
select pg_catalog.concat_ws(
    ' ',
    (select pg_catalog.sum(hash) from relation),
    (select pg_catalog.sum(pg_catalog.hash_record(version)) from version),
    (select pg_catalog.sum(pg_catalog.hash_record(row(oid, rolname, rolsuper, rolinherit, rolbypassrls))) from pg_catalog.pg_roles
     where oid in (table caller)))
