"""Uses every tool through the official Python SDK, which checks each result against the tool's output schema."""

import asyncio
import json
import sys

from mcp import Client, StdioServerParameters

given = json.loads(sys.argv[1])


async def use(client, label):
    async def call(name, **arguments):
        result = await client.call_tool(name, arguments)
        assert not result.is_error, result.content
        return result.structured_content

    assert len((await client.list_tools()).tools) == 7
    # This comes early, because the SDK fails if a cancelled call ends while the client is closing.
    slow = asyncio.create_task(call("read", set="slow"))
    await asyncio.sleep(0.3)
    assert slow.cancel()
    assert (await call("list_sets", search="seller"))["sets"][0]["name"] == "best_seller"
    assert (await call("describe_set", set="stock_value"))["parameters"][0]["name"] == "category"
    query = {"set": "product", "filter": "price gt 4", "sort": "price desc", "limit": 4}
    first = await call("read", **query)
    second = await call("read", **query, after=first["after"])
    assert [row["title"] for row in first["rows"] + second["rows"]] == given["titles"]
    called = await client.call_tool("call", {"name": "stock_value", "arguments": {"category": 4}})
    assert called.structured_content["result"] == given["value"]
    kept, deleted = (await call("create", set="tag", entities=[{"name": "kept"}, {"name": "deleted"}]))["keys"]
    await call("update", set="tag", key=kept, values={"name": label})
    await call("delete", set="tag", key=deleted)
    assert (await client.call_tool("read", {"set": "tags"})).is_error


async def main():
    servers = {"http": given["url"], "stdio": StdioServerParameters(command=given["command"], args=given["args"])}
    for name, server in servers.items():
        for mode, version in {"auto": "2026-07-28", "legacy": "2025-11-25"}.items():
            async with Client(server, mode=mode) as client:
                assert client.protocol_version == version
                await use(client, f"{name} {mode}")


asyncio.run(main())
