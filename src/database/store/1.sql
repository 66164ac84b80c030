-- Format 1 of the file store. It has been released, so a change needs a script of its own.
create schema if not exists rowgate;
comment on schema rowgate is 'The file store of rowgate. Only `rowgate migrate` may change it.';

create table rowgate.store_format (version int not null);
create unique index on rowgate.store_format ((true));
insert into rowgate.store_format values (1);

create table rowgate.store_field (
    id          int generated always as identity primary key,
    schema_name text not null,
    table_name  text not null,
    column_name text not null,
    unique (schema_name, table_name, column_name)
);

create table rowgate.store_file (
    id          uuid primary key,
    field_id    int references rowgate.store_field,
    destination text[] not null,
    name        text,
    size        bigint not null check (size >= 0),
    uploader    text not null,
    uploaded_at timestamptz not null,
    expires_at  timestamptz
);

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
    values (id, null, destination, name, size, uploader, clock_timestamp(), clock_timestamp() + lifetime);
end
$$;

-- Makes a column known as one that holds identifiers.
create function rowgate.store_add_field(format int, field text[]) returns int
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    known int;
begin
    perform rowgate.store_admit(format);
    loop
        select id into known from rowgate.store_field
        where (schema_name, table_name, column_name) = (field[1], field[2], field[3]);
        exit when found;
        insert into rowgate.store_field (schema_name, table_name, column_name)
        values (field[1], field[2], field[3]) on conflict do nothing;
    end loop;
    return known;
end
$$;

-- Gives those of the files that this caller has uploaded for this field, and holds them until the
-- commit. With `keeps` they stop expiring; without, they are about to be copied.
create function rowgate.store_link(format int, ids text[], field text[], caller text, keeps boolean)
returns table (id text, name text)
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
declare
    known int := case when keeps then rowgate.store_add_field(format, field) end;
begin
    perform rowgate.store_admit(format);
    return query
    update rowgate.store_file f
    set field_id = known, expires_at = case when not keeps then f.expires_at end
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

-- A file that no known column holds is given `lifetime`, and deleted if none holds it after that.
-- In doubt it stays: a column that cannot be read in full fails the sweep, and the files of one
-- that is missing, or in no table, never expire. Says how many it deleted, at most `most`.
create function rowgate.store_sweep(format int, lifetime interval, most int) returns int
language plpgsql security definer
set search_path = pg_catalog, pg_temp set row_security = off set lock_timeout = '2s'
as $$
declare
    fields int[];
    held text;
    deleted int;
begin
    perform rowgate.store_admit(format);
    if not pg_try_advisory_xact_lock(hashtext('rowgate'), hashtext('sweep')) then
        return 0;
    end if;

    select coalesce(array_agg(f.id), '{}'),
           coalesce(string_agg(pg_catalog.format('select lower(%I::text collate "C") from %s', a.attname, c.oid::regclass), ' union all '),
                    'select null::text')
    into fields, held
    from rowgate.store_field f
    join pg_namespace n on n.nspname = f.schema_name
    join pg_class c on (c.relnamespace, c.relname) = (n.oid, f.table_name) and c.relkind in ('r', 'p')
    join pg_attribute a on (a.attrelid, a.attname) = (c.oid, f.column_name)
    join pg_type t on t.oid = a.atttypid
    -- The cast of any other type could run code with the rights of the store's owner.
    where coalesce(nullif(t.typbasetype, 0), t.oid) in ('uuid'::regtype, 'text'::regtype, 'varchar'::regtype);

    execute pg_catalog.format($sweep$
        with loose as materialized (
            select f.id from rowgate.store_file f
            where (f.field_id is null or f.field_id = any ($1))
              and not exists (select from (%s) held (id) where held.id = f.id::text collate "C")
        ), found_again as (
            update rowgate.store_file f set expires_at = null
            where expires_at is not null and field_id is not null and not exists (select from loose where loose.id = f.id)
        ), found_loose as (
            update rowgate.store_file set expires_at = clock_timestamp() + $2
            where expires_at is null and id in (table loose)
        ), expired as (
            delete from rowgate.store_file
            where expires_at <= now()
              and id in (select id from rowgate.store_file join loose using (id) where expires_at <= now() limit $3)
            returning id
        )
        select count(*) from expired
    $sweep$, held) into deleted using fields, lifetime, most;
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
grant usage on schema rowgate to public;
grant select on rowgate.store_format to public;
grant execute on all functions in schema rowgate to public;
revoke execute on function rowgate.store_access() from public;
