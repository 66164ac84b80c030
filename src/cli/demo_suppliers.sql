-- The part of the demo that shows HAL, files and CDM. schemas/demo/suppliers.toml shapes it.

create type supplier_kind as enum ('Grower', 'Workshop');

create table supplier (
    id         int generated always as identity primary key,
    uuid       uuid not null unique default gen_random_uuid(),
    kind       supplier_kind not null,
    name       text not null unique,
    logo       bytea,
    created    timestamptz not null default now(),
    created_by text,
    updated    timestamptz,
    updated_by text,
    deleted_at timestamptz
);
comment on table supplier is 'Who the shop buys from.';

create table certificate (
    id          int generated always as identity primary key,
    supplier_id int not null references supplier,
    title       text not null,
    scan        uuid
);
create index on certificate (supplier_id);

insert into supplier (uuid, kind, name, logo, created) values
    ('6f1c2a90-3b7e-4c55-9d21-0a8e4f7b1c01', 'Workshop', 'Hill Forge',
     decode('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64'), '2025-01-15 10:00Z'),
    ('6f1c2a90-3b7e-4c55-9d21-0a8e4f7b1c02', 'Grower', 'Valley Seeds', null, '2025-02-03 08:30Z');
insert into supplier (uuid, kind, name, created, deleted_at) values
    ('6f1c2a90-3b7e-4c55-9d21-0a8e4f7b1c03', 'Workshop', 'Old Tinworks', '2024-05-01 12:00Z', '2025-03-01 12:00Z');

insert into certificate (supplier_id, title) values (1, 'Food contact'), (2, 'Organic');
