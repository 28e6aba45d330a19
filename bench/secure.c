/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * 2,000 listeners with AES-GCM keys of their own: the cost of a copy with stock libsrtp2, over
 * ours.
 *
 * One worker serves two calls, whose keys were set under either choice of ciphers. Stock
 * libsrtp2 plays the radios of both, and decrypts a sample of what each call sends.
 */

#include <intel-ipsec-mb.h>
#include <rte_cycles.h>

#include "bench/harness/bare.h"
#include "bench/harness/figures.h"
#include "bench/harness/load.h"
#include "lib/codec/rtp.h"

#define LISTENERS BARE_LISTENERS
#define SAMPLE_STEP 40
#define ROUNDS 9
#define TAG_SIZE 16

struct secure_call {
	uint64_t id;
	bool secure_floor; /* for the listeners */
	struct fp_participant talker;
	uint16_t sequence;
	struct protect *senders[CHANNELS];
	struct protect *receivers[LISTENERS / SAMPLE_STEP][CHANNELS];
	unsigned int copies; /* that the tap has seen */
	struct series taken_us;
};

/* Listeners are members 0 to LISTENERS - 1, and the talker is the next. */
static uint64_t member_id(const struct secure_call *call, unsigned int member)
{
	return call->id * 10000 + member;
}

static struct fp_key key_of(uint64_t owner, enum fp_key_use use)
{
	struct fp_key key = {FP_MESSAGE(fp_key, FP_KEY), owner, use, FP_AEAD_AES_128_GCM};

	store_be32(key.key, owner);
	key.salt[0] = use;
	return key;
}

static void create_radios(struct secure_call *call)
{
	static const uint8_t sent[CHANNELS] = {FP_KEY_MEDIA_IN, FP_KEY_FLOOR_IN};
	static const uint8_t heard[CHANNELS] = {FP_KEY_MEDIA_OUT, FP_KEY_FLOOR_OUT};

	call->talker = rig_radio(member_id(call, LISTENERS), call->id, FP_IPV4);
	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		struct fp_key key = key_of(call->talker.id, sent[channel]);

		RTE_VERIFY(protect_create_sender(&call->senders[channel], &key) == 0);
		for (unsigned int i = 0; i < RTE_DIM(call->receivers); i++) {
			key = key_of(member_id(call, i * SAMPLE_STEP), heard[channel]);
			RTE_VERIFY(protect_create_receiver(&call->receivers[i][channel], &key) ==
				   0);
		}
	}
}

static void add_key(uint64_t owner, enum fp_key_use use)
{
	struct fp_key key = key_of(owner, use);

	rig_apply(&key.header);
}

/* Stock libsrtp2 slows down with each key that it holds, so none is set that would lie unused. */
static void create_call(const struct secure_call *call)
{
	struct fp_call settings = rig_call(call->id);

	progress("keying %u listeners, with %s ciphers", LISTENERS, protect_ciphers_name());
	rig_apply(&settings.header);
	for (unsigned int member = 0; member <= LISTENERS; member++) {
		struct fp_participant radio = rig_radio(member_id(call, member), call->id, FP_IPV4);
		bool secure_floor = call->secure_floor || member == LISTENERS;

		radio.flags = FP_PARTICIPANT_SECURE_MEDIA |
			      (secure_floor ? FP_PARTICIPANT_SECURE_FLOOR : 0);
		rig_apply(&radio.header);
		add_key(radio.id, FP_KEY_MEDIA_OUT);
		if (secure_floor)
			add_key(radio.id, FP_KEY_FLOOR_OUT);
	}
	add_key(call->talker.id, FP_KEY_MEDIA_IN);
	add_key(call->talker.id, FP_KEY_FLOOR_IN);
	rig_settle();
}

/* Returns when the worker has made all that the packet calls for, and how many frames that was. */
static uint64_t talker_sends(struct secure_call *call, enum channel channel, uint8_t *packet,
			     size_t length)
{
	uint64_t before = rig_count(COUNT_TX_PACKETS);

	if ((channel == CHANNEL_MEDIA ? protect_rtp : protect_rtcp)(call->senders[channel], packet,
								    &length) != PROTECT_OK)
		rig_fail("the talker cannot protect a packet");
	wire_send(0, &call->talker, channel, (struct octets){packet, length});
	while (workers[0]->backlog.length > 0)
		worker_poll(workers[0]);
	return rig_count(COUNT_TX_PACKETS) - before;
}

static uint64_t talk(void *context)
{
	struct secure_call *call = context;
	uint8_t packet[VOICE_SIZE + PROTECT_TRAILER_MAX];

	wire_voice(packet, VOICE_SIZE, call->talker.id, ++call->sequence);
	if (talker_sends(call, CHANNEL_MEDIA, packet, VOICE_SIZE) == LISTENERS)
		return LISTENERS;
	load_require_no_drops();
	rig_fail("a packet did not make its %u copies", LISTENERS);
}

/* Returns the microseconds until everyone has been told. */
static double press(struct secure_call *call, enum mcpt_type type)
{
	uint8_t packet[RTCP_APP_HEADER_SIZE + PROTECT_TRAILER_MAX];
	uint64_t start = rte_get_timer_cycles();

	wire_floor(packet, call->talker.id, type);
	if (talker_sends(call, CHANNEL_FLOOR, packet, RTCP_APP_HEADER_SIZE) != LISTENERS + 1)
		rig_fail("a change of the floor did not reach everyone");
	return (double)(rte_get_timer_cycles() - start) * 1e6 / (double)rte_get_timer_hz();
}

static void check_decrypted(struct secure_call *call, unsigned int member,
			    const struct datagram *datagram)
{
	struct protect **receivers = call->receivers[member / SAMPLE_STEP];
	uint8_t packet[WIRE_FRAME_MAX], voice[VOICE_SIZE];
	size_t length = datagram->payload.length;
	int floor_type = wire_floor_type(datagram);
	bool right;

	octets_copy(packet, datagram->payload);
	wire_voice(voice, VOICE_SIZE, call->talker.id, call->sequence);
	if (floor_type >= 0)
		right = floor_type == MCPT_TAKEN &&
			(!call->secure_floor ||
			 unprotect_rtcp(receivers[CHANNEL_FLOOR], packet, &length) == PROTECT_OK) &&
			memmem(packet, length, call->talker.identity,
			       strlen(call->talker.identity)) != NULL;
	else
		right = unprotect_rtp(receivers[CHANNEL_MEDIA], packet, &length) == PROTECT_OK &&
			length == VOICE_SIZE &&
			memcmp(packet + RTP_HEADER_SIZE, voice + RTP_HEADER_SIZE,
			       VOICE_SIZE - RTP_HEADER_SIZE) == 0;
	if (!right)
		rig_fail("listener %u cannot decrypt what it should have got", member);
}

static unsigned int tap(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
			unsigned int count, void *context)
{
	struct secure_call *call = context;

	for (unsigned int i = 0; i < count; i++) {
		struct datagram datagram;

		if (!wire_read(frames[i], &datagram))
			rig_fail("a frame has a wrong header, length or checksum");

		uint64_t member = wire_radio(&datagram) - member_id(call, 0);

		call->copies += member < LISTENERS;
		if (member < LISTENERS && member % SAMPLE_STEP == 0)
			check_decrypted(call, member, &datagram);
	}
	return count;
}

/* One short burst, checked on its way out. */
static void verify(struct secure_call *call)
{
	call->copies = 0;
	rig_tap(tap, call);
	press(call, MCPT_REQUEST);
	talk(call);
	rig_tap(NULL, NULL);
	press(call, MCPT_RELEASE);
	if (call->copies != 2 * LISTENERS)
		rig_fail("listeners got %u of %u packets", call->copies, 2 * LISTENERS);
}

static void measure(struct side *side)
{
	struct secure_call *call = side->context;

	verify(call);
	series_add(&call->taken_us, press(call, MCPT_REQUEST));
	side_measure(side, 0.2);
	press(call, MCPT_RELEASE);
	rig_settle();
}

/* The cipher alone, over the same bytes and under as many keys. */
struct bare_cipher {
	IMB_MGR *manager;
	struct gcm_key_data keys[LISTENERS];
};

static struct bare_cipher *bare_cipher_new(void)
{
	static struct bare_cipher cipher;

	cipher.manager = alloc_mb_mgr(0);
	RTE_VERIFY(cipher.manager != NULL);
	init_mb_mgr_auto(cipher.manager, NULL);
	for (unsigned int i = 0; i < LISTENERS; i++)
		IMB_AES128_GCM_PRE(cipher.manager, key_of(i, FP_KEY_MEDIA_OUT).key,
				   &cipher.keys[i]);
	return &cipher;
}

static uint64_t bare_cipher_step(void *context)
{
	static const uint8_t clear[VOICE_SIZE], nonce[12];
	struct bare_cipher *cipher = context;
	struct gcm_context_data state;
	uint8_t out[VOICE_SIZE + TAG_SIZE];

	for (unsigned int i = 0; i < LISTENERS; i++)
		IMB_AES128_GCM_ENC(cipher->manager, &cipher->keys[i], &state, out + RTP_HEADER_SIZE,
				   clear + RTP_HEADER_SIZE, VOICE_SIZE - RTP_HEADER_SIZE, nonce,
				   clear, RTP_HEADER_SIZE, out + VOICE_SIZE, TAG_SIZE);
	return LISTENERS;
}

int main(void)
{
	static struct secure_call stock_call = {.id = 1},
				  our_call = {.id = 2, .secure_floor = true};
	struct side stock = {.name = "stock libsrtp2", .step = talk, .context = &stock_call};
	struct side ours = {.name = "floorplane", .step = talk, .context = &our_call};
	struct side cipher = {.name = "AES-GCM alone", .step = bare_cipher_step};
	json_t *figures;

	rig_open((struct rig_options){.hugepages = true, .stock_ciphers = true});
	rig_pin(0);
	create_radios(&stock_call);
	create_radios(&our_call);
	create_call(&stock_call);
	if (protect_init(PROTECT_CIPHERS_FASTEST) != 0 ||
	    strcmp(protect_ciphers_name(), "stock") == 0)
		rig_fail("this CPU runs only the stock ciphers, so there is nothing to compare");
	create_call(&our_call);
	cipher.context = bare_cipher_new();
	for (unsigned int round = 0; round < ROUNDS; round++) {
		progress("round %u of %u", round + 1, ROUNDS);
		measure(&stock);
		measure(&ours);
		side_measure(&cipher, 0.05);
	}
	load_require_no_drops();
	rig_close();
	figures = figures_start(
		series_over(stock.ns, ours.ns),
		"A null port is not a NIC. One call's keys stay in the cache, as those of many calls would not.");
	figures_add(figures, "floorplane_ns_per_copy", series_median(ours.ns));
	figures_add(figures, "stock_ns_per_copy", series_median(stock.ns));
	figures_add(figures, "bare_cipher_ns_per_copy", series_median(cipher.ns));
	figures_add(figures, "floor_taken_us", series_median(our_call.taken_us));
	figures_print(figures);
	return 0;
}
