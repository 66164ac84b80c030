-- The SQL behind some names, in any schema, as a JSON array. An item with a null in it stands for
-- something that could change a result with no commit.
-- $1 are the names of functions, $2 those that follow a dot, $3 those of types, and $4 runs of symbols.
-- With $5, it adds what is behind the relations that this transaction has opened.
with opened as (
    select c.*
    from pg_lock_status() l,
         lateral (select oid, relkind, relpersistence, relam, relrowsecurity from pg_class where oid = l.relation offset 0) c
    -- Below 10000 are the tables of the catalog, which the gateway's own checks open too.
    where $5::bool and l.pid = pg_backend_pid() and l.relation >= 10000 and c.relkind not in ('i', 'I', 't', 'c')
), named (oid) as (
    select oid from pg_proc where proname = any ($1::name[])
    union all
    -- row.name can be name(row).
    select oid from pg_proc
    where proname = any ($2::name[]) and oid > 16383
      and (select typtype in ('c', 'p') from pg_type where oid = proargtypes[0])
    union all
    select oprcode from pg_operator where oid > 16383 and strpos($4, oprname) > 0
    union all
    -- A cast needs no word for it where a column or a function has the type that it starts from.
    select castfunc from pg_cast
    where oid > 16383 and castfunc > 16383
      and ((select typname = any ($3::name[]) from pg_type where oid = casttarget)
           or castcontext <> 'e' and (
               castsource <= 16383 and $5::bool
               or castsource in (select atttypid from pg_attribute where attrelid = any (array(select oid from opened)))
               or castsource in (select prorettype from pg_proc where proname = any ($1::name[]))))
), called as (
    select p.*, (select lanname from pg_language where oid = p.prolang) as language
    from named
    cross join lateral (
        select named.oid
        union all
        select unnest(array[aggtransfn, aggfinalfn])::oid from pg_aggregate where aggfnoid = named.oid and named.oid > 16383
    ) part (oid)
    cross join lateral (select * from pg_proc where oid = part.oid offset 0) p
), cast_to (oid) as (
    select oid from pg_type
    where typname = any ($3::name[]) or typname = any ($1::name[]) and typtype = 'd'
    union all
    -- PL/pgSQL casts text to the type of whatever it assigns that to. Only RETURN NEXT does so for a set.
    select unnest(coalesce(proallargtypes, proargtypes::oid[]) || case when not proretset then prorettype end)
    from called
    where language = 'plpgsql' and oid > 16383
), source (language, text) as (
    -- Sequences, foreign tables and other kinds of storage change by themselves, and so do Citus's shards.
    select null, null
    from opened
    where relkind not in ('r', 'p', 'v', 'm') or relpersistence = 't' or relam not in (0, 2)
       or exists (select from pg_extension where extname = 'citus')
    union all
    select 'query', pg_get_viewdef(oid) from opened where relkind = 'v'
    union all
    select 'query', pg_get_expr(polqual, polrelid)
    from pg_policy
    where polrelid = any (array(select oid from opened where relrowsecurity)) and polcmd in ('r', '*') and polqual is not null
    union all
    -- Text such as 'now' reads the clock when it is cast to a time.
    select null, null
    from cast_to, lateral (select typname, typcategory, typelem from pg_type where oid = cast_to.oid offset 0) t
    where typname = 'record' or typcategory in ('C', 'D', 'R')
       or typcategory = 'A' and (select typcategory not in ('C', 'D', 'R') from pg_type where oid = t.typelem) is not true
    union all
    select null, null
    from called
    where case
        -- These are stable only because they read the catalog or a setting.
        when oid <= 16383 then provolatile <> 'i' and proname not in (
            'array_to_json', 'array_to_string', 'concat', 'concat_ws', 'current_database', 'current_schema',
            'current_setting', 'current_user', 'date_part', 'date_trunc', 'extract', 'format', 'generate_series',
            'has_any_column_privilege', 'has_column_privilege', 'has_schema_privilege', 'has_table_privilege',
            'json_agg', 'json_build_array', 'json_build_object', 'json_object_agg', 'jsonb_agg',
            'jsonb_build_array', 'jsonb_build_object', 'jsonb_object_agg', 'length', 'numeric', 'pg_has_role',
            'phraseto_tsquery', 'plainto_tsquery', 'row_to_json', 'session_user', 'to_char', 'to_json',
            'to_jsonb', 'to_tsquery', 'to_tsvector', 'ts_headline', 'websearch_to_tsquery')
        when language in ('c', 'internal') then provolatile <> 'i'
        else language not in ('sql', 'plpgsql')
    end
    union all
    -- Their labels are not trusted.
    select language, coalesce(pg_get_function_sqlbody(oid), prosrc)
    from called
    where oid > 16383 and language in ('sql', 'plpgsql')
    union all
    select 'query', pg_get_expr(proargdefaults, 0) from called where oid > 16383 and proargdefaults is not null
)
select coalesce(json_agg(source), '[]') from source
