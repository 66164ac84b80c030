-- Format 1 of the file store. It has been released, so a change needs a script of its own.
comment on schema rowgate is 'The file store of rowgate. Only `rowgate migrate` may change it.';

create table rowgate.store_format (
    version  int primary key,
    swept_at timestamptz
);
create unique index on rowgate.store_format ((true));
insert into rowgate.store_format values (1);

create table rowgate.store_field (
    path          text[],
    table_oid     oid,
    column_number smallint,
    descendants   oid[] not null,
    primary key (path, table_oid, column_number)
);

create table rowgate.store_file (
    id          uuid primary key,
    destination text[] not null,
    name        text,
    size        bigint not null check (size >= 0),
    uploader    text not null,
    uploaded_at timestamptz not null,
    expires_at  timestamptz,
    is_pinned   boolean not null default false
);
create index on rowgate.store_file (expires_at) where expires_at is not null;

create table rowgate.store_chunk (
    file_id uuid references rowgate.store_file on delete cascade deferrable initially deferred,
    number  int,
    data    bytea not null check (octet_length(data) between 1 and 262144),
    primary key (file_id, number)
);
alter table rowgate.store_chunk alter data set storage external;

-- Whoever may execute this may use the store. The others judge by the login and not by the
-- role, so that a gateway can call them in a caller's transaction and the caller's role needs no grant.
create function rowgate.store_access() returns void language sql as '';

create function rowgate.store_refusal(format int) returns text
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select case when not has_function_privilege(session_user, 'rowgate.store_access()', 'execute') then 'RG001'
                when format is distinct from (select version from rowgate.store_format) then 'RG002'
           end
$$;

create function rowgate.store_admit(format int) returns boolean
language plpgsql stable security definer set search_path = pg_catalog, pg_temp
as $$
declare
    refusal text := rowgate.store_refusal(format);
begin
    if refusal is not null then
        raise 'the file store does not admit this login, or has another format' using errcode = refusal;
    end if;
    return true;
end
$$;

create function rowgate.store_uuid(id text) returns uuid
language sql immutable set search_path = pg_catalog, pg_temp
as $$ select case when id ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' then id::uuid end $$;

create function rowgate.store_add_chunk(format int, id uuid, number int, data bytea) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    insert into rowgate.store_chunk values (id, number, data);
end
$$;

create function rowgate.store_add_file(
    format int, id uuid, destination text[], name text, size bigint, uploader text, lifetime interval
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    insert into rowgate.store_file
    values (id, destination, name, size, uploader, clock_timestamp(), clock_timestamp() + lifetime);
end
$$;

-- The column that has this schema, table and name now, if the sweep can read it. The cast of any
-- other type could run code with the rights of the store's owner.
create function rowgate.store_locate(field text[]) returns setof rowgate.store_field
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select field, c.oid, a.attnum, array(
        with recursive below (oid) as (
            select inhrelid from pg_inherits where inhparent = c.oid and not inhdetachpending
            union select inhrelid from pg_inherits join below on inhparent = below.oid and not inhdetachpending
        ) table below)
    from pg_namespace n
    join pg_class c on (c.relnamespace, c.relname) = (n.oid, field[2]::name) and c.relkind in ('r', 'p')
    join pg_attribute a on (a.attrelid, a.attname) = (c.oid, field[3]::name)
    where n.nspname = field[1]::name and exists (
        with recursive base (oid) as (
            select a.atttypid union select typbasetype from pg_type join base using (oid)
        ) select from base where oid in ('uuid'::regtype, 'text'::regtype, 'varchar'::regtype))
$$;

-- Makes a column known as one that holds identifiers. Says whether the sweep can read it.
create function rowgate.store_add_field(format int, field text[]) returns boolean
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    given rowgate.store_field;
begin
    perform rowgate.store_admit(format);
    select * into given from rowgate.store_locate(field);
    if found and not exists (
        select from rowgate.store_field f
        where (f.path, f.table_oid, f.column_number) = (field, given.table_oid, given.column_number)
          and f.descendants @> given.descendants
    ) then
        insert into rowgate.store_field as f select given.*
        on conflict (path, table_oid, column_number)
        do update set descendants = array(select unnest(f.descendants) union select unnest(given.descendants));
    end if;
    return given.path is not null;
end
$$;

-- Gives those of the files that this caller has uploaded for this field, and holds them until the
-- commit. With `keeps` they stop expiring; without, they are about to be copied.
create function rowgate.store_link(format int, ids text[], field text[], caller text, keeps boolean)
returns table (id text, name text)
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    pins boolean := case when keeps then not rowgate.store_add_field(format, field) else false end;
begin
    perform rowgate.store_admit(format);
    return query
    update rowgate.store_file f
    set is_pinned = f.is_pinned or pins, expires_at = case when not keeps then f.expires_at end
    where f.id = any (array(select rowgate.store_uuid(given) from unnest(ids) given))
      and (f.destination, f.uploader) = (field, caller)
      and (f.expires_at is null or f.expires_at > clock_timestamp())
    returning f.id::text, f.name;
end
$$;

-- It never fails, since lists show it.
create function rowgate.store_name(format int, id text) returns text
language plpgsql stable strict security definer set search_path = pg_catalog, pg_temp
as $$
begin
    return (select f.name from rowgate.store_file f
            where f.id = rowgate.store_uuid($2) and rowgate.store_refusal(format) is null);
end
$$;

create function rowgate.store_size(format int, id text) returns bigint
language plpgsql stable strict security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    return (select f.size from rowgate.store_file f where f.id = rowgate.store_uuid($2));
end
$$;

create function rowgate.store_read(format int, id uuid, number int) returns bytea
language plpgsql stable strict security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    return (select c.data from rowgate.store_chunk c where (c.file_id, c.number) = (id, $3));
end
$$;

create function rowgate.store_read_whole(format int, id uuid) returns bytea
language plpgsql stable strict security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform rowgate.store_admit(format);
    return (select coalesce(string_agg(c.data, '' order by c.number), '') from rowgate.store_chunk c where c.file_id = id);
end
$$;

-- Gives `lifetime` to each file that no known column holds, and takes it from each that one does.
-- A column that cannot be read in full fails it. If one has been renamed, replaced or dropped, or has
-- lost a partition, identifiers may be out of sight: then the files that are not found are pinned.
-- Says how many it pinned, or null if another sweep is running.
create function rowgate.store_sweep(format int, lifetime interval) returns bigint
language plpgsql security definer
set search_path = pg_catalog, pg_temp set row_security = off set lock_timeout = '2s'
as $$
declare
    known rowgate.store_field;
    present rowgate.store_field;
    held text[] := array['select null::text'];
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
        if found then
            held := held || pg_catalog.format('select lower(%3$I::text collate "C") from %1$I.%2$I', variadic known.path);
        end if;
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
    $sweep$, array_to_string(held, ' union all ')) into pinned using is_in_doubt, lifetime;
    update rowgate.store_format set swept_at = now() where version = format;
    return pinned;
end
$$;

-- Deletes up to `most` of the files that had expired when the last sweep did not find them, and
-- says how many.
create function rowgate.store_purge(format int, most int) returns int
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    deleted int;
begin
    perform rowgate.store_admit(format);
    delete from rowgate.store_file
    where id = any (array(select id from rowgate.store_file
                          where expires_at <= (select swept_at from rowgate.store_format)
                          limit most for update skip locked));
    get diagnostics deleted = row_count;
    return deleted;
end
$$;

-- Default privileges would open the tables to whoever they name.
do $$
declare
    revoking text;
begin
    for revoking in
        select pg_catalog.format('revoke all on %s from %s cascade', object, case grantee when 0 then 'public' else grantee::regrole::text end)
        from (select 'table ' || oid::regclass, relacl, relowner from pg_catalog.pg_class where relnamespace = 'rowgate'::regnamespace
              union all
              select 'function ' || oid::regprocedure, proacl, proowner from pg_catalog.pg_proc where pronamespace = 'rowgate'::regnamespace
              union all
              select 'schema rowgate', nspacl, nspowner from pg_catalog.pg_namespace where nspname = 'rowgate'
             ) granted (object, acl, owner), pg_catalog.aclexplode(acl)
        where grantee <> owner
    loop
        execute revoking;
    end loop;
end
$$;
