-- Format 2 of the store: the answers to writes with an Idempotency-Key, and a sweep that looks in archives.
-- It has been released, so a change needs a script of its own.

-- The new objects get the owner of the old ones, whoever runs the migration.
select pg_catalog.set_config('role', pg_catalog.pg_get_userbyid(relowner), true)
from pg_catalog.pg_class where oid = 'rowgate.store_format'::regclass;

update rowgate.store_format set version = 2;

-- The functions of format 1 keep their arguments, and their callers still pass 1.
create or replace function rowgate.store_refusal(format int) returns text
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select case when not has_function_privilege(session_user, 'rowgate.store_access()', 'execute') then 'RG001'
                when (format in (1, 2) and (select version from rowgate.store_format) = 2) is not true then 'RG002'
           end
$$;

-- A write inserts its row first, which makes a repeat wait, and fills in the answer before it commits.
create table rowgate.store_key (
    caller     text,
    key        text,
    expires_at timestamptz not null,
    claims     text,
    request    bytea,
    status     int,
    headers    text,
    body       bytea,
    shown      text,
    primary key (caller, key)
);
create index on rowgate.store_key (expires_at);

-- Says whether the key was free.
create function rowgate.store_claim_key(format int, caller text, key text) returns boolean
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    insert into rowgate.store_key as k values ($2, $3, '-infinity')
    on conflict on constraint store_key_pkey
    do update set expires_at = excluded.expires_at where k.expires_at <= clock_timestamp();
    return found;
end
$$;

create function rowgate.store_keep_answer(
    format int, caller text, key text, lifetime interval,
    claims text, request bytea, status int, headers text, body bytea, shown text
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    update rowgate.store_key k
    set (expires_at, claims, request, status, headers, body, shown) = (clock_timestamp() + lifetime, $5, $6, $7, $8, $9, $10)
    where (k.caller, k.key) = ($2, $3);
    if not found then
        raise 'the key has not been claimed' using errcode = 'RG003';
    end if;
end
$$;

create function rowgate.store_find_answer(format int, caller text, key text)
returns table (claims text, request bytea, status int, headers text, body bytea, shown text)
language plpgsql stable security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    return query
    select k.claims, k.request, k.status, k.headers, k.body, k.shown
    from rowgate.store_key k
    where (k.caller, k.key) = ($2, $3) and k.expires_at > clock_timestamp();
end
$$;

-- Deletes up to `most` of the keys that have expired, and says how many.
create function rowgate.store_purge_keys(format int, most int) returns int
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    deleted int;
begin
    perform rowgate.store_admit(format);
    delete from rowgate.store_key
    where (caller, key) in (select caller, key from rowgate.store_key where expires_at <= now() limit most for update skip locked);
    get diagnostics deleted = row_count;
    return deleted;
end
$$;

create function rowgate.store_base_type(of_type oid) returns oid
language sql stable set search_path = pg_catalog, pg_temp
as $$
    with recursive chain (oid) as (
        select of_type union select typbasetype from pg_type join chain using (oid) where typtype = 'd'
    )
    select case when oid = 'varchar'::regtype then 'text'::regtype::oid else oid end
    from chain join pg_type using (oid) where typtype <> 'd'
$$;

-- Every relation that may hold identifiers: the known columns, and each column elsewhere that has the
-- name and the type of one, as in an archive. `query` is null where a parent's query reads the rows.
create function rowgate.store_holders() returns table (relation oid, query text)
language sql stable set search_path = pg_catalog, pg_temp
as $$
    with known as materialized (
        select distinct present.*, rowgate.store_base_type(a.atttypid) as base_type
        from rowgate.store_field f
        cross join rowgate.store_locate(f.path) present
        join pg_attribute a on (a.attrelid, a.attnum) = (present.table_oid, present.column_number)
    ), namesake as materialized (
        select c.oid, c.relkind, n.nspname, c.relname, a.attname, a.atttypid
        from pg_attribute a
        join pg_class c on c.oid = a.attrelid
        join pg_namespace n on n.oid = c.relnamespace
        where a.attname in (select path[3]::name from known) and a.attnum > 0 and c.oid > 16383
          and c.relkind in ('r', 'm', 'f') and c.relispopulated and c.relpersistence <> 't' and n.nspname <> 'rowgate'
    )
    select table_oid, format('select lower(%3$I::text collate "C") from %1$I.%2$I', variadic path) from known
    union
    select unnest(descendants), null from known
    union
    select oid, format('select lower(%I::text collate "C") from only %I.%I', attname, nspname, relname)
    from namesake other
    where exists (select from known where (path[3]::name, base_type) = (attname, rowgate.store_base_type(atttypid)))
      and not exists (select from known where path[3]::name = attname and other.oid = any (descendants || table_oid))
$$;

create function rowgate.store_held_ids() returns text
language sql stable set search_path = pg_catalog, pg_temp
as $$ select concat_ws(' union all ', 'select null::text', string_agg(query, ' union all ')) from rowgate.store_holders() $$;

-- As in format 1, but a file in an archive counts as held.
create or replace function rowgate.store_sweep(format int, lifetime interval) returns bigint
language plpgsql security definer
set search_path = pg_catalog, pg_temp set row_security = off set lock_timeout = '2s'
as $$
declare
    known rowgate.store_field;
    present rowgate.store_field;
    is_in_doubt boolean := false;
    pinned bigint;
begin
    perform rowgate.store_admit(format);
    if not pg_try_advisory_xact_lock(hashtext('rowgate'), hashtext('sweep')) then
        return null;
    end if;

    for known in table rowgate.store_field loop
        -- With the lock, the table is still the same when it is read.
        if exists (select from rowgate.store_locate(known.path)) then
            execute pg_catalog.format('select from %I.%I limit 0', variadic known.path);
        end if;
        select * into present from rowgate.store_locate(known.path);
        if (present.table_oid, present.column_number) is distinct from (known.table_oid, known.column_number)
            or exists (select from pg_class where oid = any (known.descendants) and oid <> all (present.descendants))
        then
            is_in_doubt := true;
            delete from rowgate.store_field f
            where (f.path, f.table_oid, f.column_number) = (known.path, known.table_oid, known.column_number);
        end if;
        perform rowgate.store_add_field(format, known.path);
    end loop;

    execute pg_catalog.format($sweep$
        with loose as materialized (
            select f.id from rowgate.store_file f
            where not exists (select from (%s) held (id) where held.id = f.id::text collate "C")
        ), found_again as (
            update rowgate.store_file f set expires_at = null, is_pinned = false
            where (expires_at is not null or is_pinned) and not exists (select from loose where loose.id = f.id)
        ), found_loose as (
            update rowgate.store_file
            set is_pinned = $1, expires_at = case when not $1 then clock_timestamp() + $2 end
            where id in (table loose) and not is_pinned and ($1 or expires_at is null)
            returning is_pinned
        )
        select count(*) from found_loose where is_pinned
    $sweep$, rowgate.store_held_ids()) into pinned using is_in_doubt, lifetime;
    update rowgate.store_format set swept_at = now() where version = 2;
    return pinned;
end
$$;

-- Waits until the transactions that are now writing to a holder have ended, and says whether they did in
-- time. It takes no lock, so no writer waits for it.
create function rowgate.store_await_writers() returns boolean
language plpgsql set search_path = pg_catalog, pg_temp
as $$
declare
    relations oid[] := array(select relation from rowgate.store_holders());
    writers text[];
begin
    for attempt in 1..40 loop
        writers := array(
            select virtualtransaction from pg_locks
            where relation = any (relations)
              and database = (select oid from pg_database where datname = current_database())
              and mode in ('RowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
              -- A prepared transaction has no process, and another id than it had before.
              and (attempt = 1 or pid is null or virtualtransaction = any (writers)));
        if writers = '{}' then
            return true;
        end if;
        perform pg_sleep(0.05);
    end loop;
    return false;
end
$$;

-- Takes up to `most` of the files that had expired when the last sweep did not find them, deletes those
-- that nothing has linked since, and says how many it deleted. The sweep could not see a transaction that
-- had yet to commit, so the holders are read again once such transactions have ended.
create or replace function rowgate.store_purge(format int, most int) returns int
language plpgsql security definer
set search_path = pg_catalog, pg_temp set row_security = off set lock_timeout = '2s'
as $$
declare
    expired uuid[];
    held uuid[];
begin
    perform rowgate.store_admit(format);
    -- At a higher level, the second reading would have the snapshot of the first.
    if current_setting('transaction_isolation') <> 'read committed' then
        return 0;
    end if;
    expired := array(select id from rowgate.store_file
                     where expires_at <= (select swept_at from rowgate.store_format)
                     limit most for update skip locked);
    if expired = '{}' or not rowgate.store_await_writers() then
        return 0;
    end if;
    -- A column has changed since the sweep, which must judge that first.
    if exists (select from rowgate.store_field f where not exists (
        select from rowgate.store_locate(f.path) present
        where (present.table_oid, present.column_number) = (f.table_oid, f.column_number)
    )) then
        return 0;
    end if;
    execute pg_catalog.format(
        'select array(select f.id from unnest($1) f (id) where f.id::text collate "C" in (%s))', rowgate.store_held_ids()
    ) into held using expired;
    update rowgate.store_file set expires_at = null where id = any (held);
    delete from rowgate.store_file where id = any (expired) and id <> all (held);
    return cardinality(expired) - cardinality(held);
end
$$;

-- Default privileges would open the table to whoever they name.
do $$
declare
    revoking text;
begin
    for revoking in
        select pg_catalog.format('revoke all on rowgate.store_key from %s cascade', case grantee when 0 then 'public' else grantee::regrole::text end)
        from pg_catalog.pg_class, pg_catalog.aclexplode(relacl)
        where oid = 'rowgate.store_key'::regclass and grantee <> relowner
    loop
        execute revoking;
    end loop;
end
$$;

set local role to default;
