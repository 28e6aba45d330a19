#!lua
-- SPDX-License-Identifier: BSD-3-Clause
-- All that a node asks of Redis, as one atomic step: it renews the node's lease, returns what
-- others have changed since its cursor, and then applies its own requests.
--
-- ARGV: schema version, node, fence (0 to join), lease in ms, dataset and cursor, then four words
-- for each request.

local STREAM_LENGTH = 200000
local ADOPTED_RECORDS = 2000 -- a node loads so many in a small part of its lease
local PREFIX = 'floorplane:'
local CHANGES = PREFIX .. 'changes' -- a stream of every shared record's changes
local FENCES = PREFIX .. 'fences' -- node to its fencing number, which is 0 once it is evicted
local NODES = PREFIX .. 'nodes' -- node to its description
local OWNERS = PREFIX .. 'shared:owners' -- lease to node

local schema, node, fence, lease_ms, dataset, cursor = unpack(ARGV, 1, 6)
local outcomes, nodes, claimed_records = {}, {}, 0

local function hash_set(hash, field, value)
	if value == '' then
		redis.call('HDEL', hash, field)
	else
		redis.call('HSET', hash, field, value)
	end
end

local function announce(space, key, value)
	cursor = redis.call('XADD', CHANGES, 'MAXLEN', '~', STREAM_LENGTH, '*',
		'space', space, 'key', key, 'value', value)
end

local function owner_of(lease)
	return redis.call('HGET', OWNERS, lease) or ''
end

local function is_alive(name)
	return redis.call('EXISTS', PREFIX .. 'alive:' .. name)
end

local request = {}

function request.shared(space, key, value)
	hash_set(PREFIX .. 'shared:' .. space, key, value)
	announce(space, key, value)
end

function request.own(space, key, value)
	hash_set(PREFIX .. 'own:' .. node .. ':' .. space, key, value)
end

function request.leased(space, key, value)
	local lease = string.match(key, '^[^ ]*')
	if owner_of(lease) == node then
		hash_set(PREFIX .. 'leased:' .. lease, space .. ' ' .. key, value)
	end
end

local function report(verb, lease, records)
	outcomes[#outcomes + 1] = {verb, lease, owner_of(lease), records or {}}
end

-- Takes a free lease, or one whose holder was evicted, and returns its records.
function request.claim(lease)
	local owner = owner_of(lease)
	if owner ~= node and (owner == '' or redis.call('HGET', FENCES, owner) == '0') then
		request.shared('owners', lease, node)
		owner = node
	end
	local records = owner == node and redis.call('HGETALL', PREFIX .. 'leased:' .. lease) or {}
	claimed_records = claimed_records + #records / 2
	report('claim', lease, records)
end

-- A claim that can wait for a later exchange.
function request.adopt(lease)
	if claimed_records < ADOPTED_RECORDS then
		request.claim(lease)
	end
end

-- Takes a free lease for records that the node has in memory already.
function request.keep(lease)
	if owner_of(lease) == '' then
		request.shared('owners', lease, node)
	end
	report('keep', lease)
end

-- Hands a lease to another node, or with none frees it and deletes its records.
function request.give(lease, heir)
	if owner_of(lease) == node then
		request.shared('owners', lease, heir)
		if heir == '' then
			redis.call('UNLINK', PREFIX .. 'leased:' .. lease)
		end
	end
	report('give', lease)
end

function request.evict(name)
	if is_alive(name) == 0 then
		redis.call('HSET', FENCES, name, '0')
	end
end

function request.describe(description)
	redis.call('HSET', NODES, node, description)
	local all = redis.call('HGETALL', NODES)
	for i = 1, #all, 2 do
		local name = all[i]
		nodes[#nodes + 1] = {name, all[i + 1], redis.call('HGET', FENCES, name) or '0',
			is_alive(name)}
	end
end

redis.call('SETNX', PREFIX .. 'schema', schema)
local stored_schema = redis.call('GET', PREFIX .. 'schema')
if stored_schema ~= schema then
	return {'schema', stored_schema}
end

-- A node whose fencing number is no longer the latest may write nothing.
local latest = redis.call('HGET', FENCES, node)
if fence == '0' or not latest then
	fence = string.format('%d', redis.call('INCR', PREFIX .. 'fence'))
	redis.call('HSET', FENCES, node, fence)
elseif latest ~= fence then
	return {latest == '0' and 'evicted' or 'replaced'}
end
redis.call('SET', PREFIX .. 'alive:' .. node, fence, 'PX', lease_ms)

-- The dataset's name changes only when Redis has lost everything.
redis.call('SETNX', PREFIX .. 'dataset', table.concat(redis.call('TIME'), '.'))
local changes = {}
if dataset ~= '' then
	if redis.call('XLEN', CHANGES) >= STREAM_LENGTH and
		#redis.call('XREVRANGE', CHANGES, cursor, '-', 'COUNT', 1) == 0 then
		return {'behind'}
	end
	changes = redis.call('XRANGE', CHANGES, '(' .. cursor, '+')
end
local last = redis.call('XREVRANGE', CHANGES, '+', '-', 'COUNT', 1)[1]
cursor = last and last[1] or '0-0'

for i = 7, #ARGV, 4 do
	request[ARGV[i]](ARGV[i + 1], ARGV[i + 2], ARGV[i + 3])
end
return {'ok', fence, redis.call('GET', PREFIX .. 'dataset'), cursor, changes, outcomes, nodes}
