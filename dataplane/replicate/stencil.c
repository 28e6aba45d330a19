/* SPDX-License-Identifier: BSD-3-Clause */

/* Cutting stencils and stamping copies. */

#include "dataplane/replicate/stencil.h"

#include "dataplane/net/checksum.h"
#include "dataplane/net/frame.h"

#define LINE RTE_CACHE_LINE_SIZE

_Static_assert(offsetof(struct rte_mbuf, data_len) + sizeof(uint16_t) <=
			       offsetof(struct rte_mbuf, rearm_data) + MBUF_RESET_SIZE &&
		       offsetof(struct rte_mbuf, rearm_data) + MBUF_RESET_SIZE <=
			       offsetof(struct rte_mbuf, buf_len),
	       "the layout of struct rte_mbuf has changed");

static void describe_buffer(struct rte_mbuf *mbuf, const struct interface *interface,
			    uint16_t length)
{
	mbuf->data_off = RTE_PKTMBUF_HEADROOM;
	rte_mbuf_refcnt_set(mbuf, 1);
	mbuf->nb_segs = 1;
	mbuf->port = RTE_MBUF_PORT_INVALID;
	mbuf->pkt_len = length;
	mbuf->data_len = length;
	mbuf->ol_flags = 0;
	if (!interface->checksum_offload)
		return;
	mbuf->tx_offload =
		rte_mbuf_tx_offload(interface->l2_length, interface->l3_length, 0, 0, 0, 0, 0);
	mbuf->ol_flags =
		RTE_MBUF_F_TX_UDP_CKSUM |
		(interface->address.family == FP_IPV4 ? RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM
						      : RTE_MBUF_F_TX_IPV6);
}

void stencil_cut(struct stencil *stencil, const struct interface *interface,
		 const struct rte_mbuf *payload, uint8_t dscp)
{
	static const struct fp_endpoint nobody;
	struct ip_fields fields = {interface, &nobody, IPPROTO_UDP, dscp, HOP_LIMIT};
	const void *data = rte_pktmbuf_mtod(payload, void *);
	uint16_t length = sizeof(struct rte_udp_hdr) + payload->data_len;
	uint8_t *ip = stencil->frame + interface->l2_length;
	struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(ip + interface->l3_length);

	stencil->interface = interface;
	frame_write_ethernet(stencil->frame, interface, frame_ether_type(interface));
	stencil->ip_sum = frame_write_ip(ip, &fields, length);
	udp->dgram_len = rte_cpu_to_be_16(length);
	memcpy(udp + 1, data, payload->data_len);
	stencil->udp_sum = interface->address_sum + checksum_of_pseudo(IPPROTO_UDP, length);
	if (!interface->checksum_offload)
		stencil->udp_sum += udp->dgram_len + checksum_of(data, payload->data_len);
	describe_buffer(&stencil->mbuf, interface,
			interface->l2_length + interface->l3_length + length);
}

typedef uint64_t word8 __attribute__((may_alias, aligned(1)));
typedef uint8_t word16 __attribute__((vector_size(16), may_alias, aligned(1)));
typedef uint8_t word32 __attribute__((vector_size(32), may_alias, aligned(1)));
typedef uint8_t word64 __attribute__((vector_size(64), may_alias, aligned(1)));

/* Both sizes are constants, so this becomes a few moves of the widest kind that is allowed. */
static __rte_always_inline void copy_words(void *to, const void *from, size_t size, size_t width)
{
	width = RTE_MIN(width, size);

	const size_t words = size / width;

#pragma GCC unroll 8
	for (size_t i = 0; i < words; i++) {
		if (width == sizeof(word64))
			((word64 *)to)[i] = ((const word64 *)from)[i];
		else if (width == sizeof(word32))
			((word32 *)to)[i] = ((const word32 *)from)[i];
		else if (width == sizeof(word16))
			((word16 *)to)[i] = ((const word16 *)from)[i];
		else
			((word8 *)to)[i] = ((const word8 *)from)[i];
	}
}

/* The stencil's fields, where the stores into a frame cannot be suspected of changing them. */
struct sums {
	uint32_t ip;
	uint32_t udp;
	bool offload;
};

static __rte_always_inline void address_ipv4(struct rte_ipv4_hdr *ip,
					     const struct listener *listener, struct sums sums)
{
	uint32_t address;

	memcpy(&address, listener->rest, sizeof(address));
	ip->dst_addr = address;
	ip->hdr_checksum =
		sums.offload ? 0 : ~checksum_fold(sums.ip + (address >> 16) + (address & 0xffff));
}

static __rte_always_inline void address_udp(struct rte_udp_hdr *udp,
					    const struct listener *listener, struct sums sums)
{
	memcpy(udp, &listener->local_port, 2 * sizeof(rte_be16_t));
	if (!sums.offload) {
		udp->dgram_cksum = checksum_for_udp(sums.udp + listener->sum);
		return;
	}
	/* A port wants the sum of the pseudo-header alone, so take the UDP ports out again. */
	udp->dgram_cksum =
		checksum_fold(sums.udp + listener->sum + (uint16_t)~listener->local_port +
			      (uint16_t)~listener->remote_port);
}

static __rte_always_inline unsigned int stamp_block(const struct stencil *stencil,
						    struct stamping *stamping,
						    struct rte_mbuf **buffers, size_t width,
						    enum block_kind kind, bool offload)
{
	const struct sums sums = {stencil->ip_sum, stencil->udp_sum, offload};
	const size_t ip_offset = stencil->interface->l2_length;
	const size_t length = stencil->mbuf.data_len;
	const uint64_t *neighbours = stamping->neighbours;
	const uint32_t except = stamping->except;
	const uint8_t *next = stamping->listeners;
	const uint8_t *end = next + stamping->count * listener_size(kind);
	struct rte_mbuf **buffer = buffers;

	for (; next < end; next += listener_size(kind)) {
		const struct listener *listener = (const struct listener *)next;
		uint64_t prefix = neighbours[listener->neighbour];

		if (unlikely(listener->serial == except))
			continue;
		if (unlikely(prefix == 0)) {
			stamping->unresolved = true;
			continue;
		}

		struct rte_mbuf *mbuf = *buffer++;
		uint8_t *frame = (uint8_t *)mbuf->buf_addr + RTE_PKTMBUF_HEADROOM;
		void *ip = frame + ip_offset;

		copy_words(&mbuf->rearm_data, &stencil->mbuf.rearm_data, MBUF_RESET_SIZE, width);
		if (offload)
			mbuf->tx_offload = stencil->mbuf.tx_offload;
		/* Two lines hold a voice frame, and a buffer has room to round any frame up. */
		copy_words(frame, stencil->frame, 2 * LINE, width);
		for (size_t done = 2 * LINE; done < length; done += LINE)
			copy_words(frame + done, stencil->frame + done, LINE, width);
		*(word8 *)frame = prefix;
		if (kind == BLOCK_IPV4) {
			address_ipv4(ip, listener, sums);
			address_udp(RTE_PTR_ADD(ip, sizeof(struct rte_ipv4_hdr)), listener, sums);
		} else {
			memcpy(&((struct rte_ipv6_hdr *)ip)->dst_addr, listener->rest,
			       IPV6_ADDRESS_SIZE);
			address_udp(RTE_PTR_ADD(ip, sizeof(struct rte_ipv6_hdr)), listener, sums);
		}
	}
	return buffer - buffers;
}

/* Makes four loops of the one above, each with no choice left in it. */
static __rte_always_inline unsigned int stamp(const struct stencil *stencil,
					      struct stamping *stamping, struct rte_mbuf **buffers,
					      size_t width)
{
	bool is_ipv4 = stencil->interface->address.family == FP_IPV4;

	if (stencil->interface->checksum_offload)
		return is_ipv4 ? stamp_block(stencil, stamping, buffers, width, BLOCK_IPV4, true)
			       : stamp_block(stencil, stamping, buffers, width, BLOCK_IPV6, true);
	return is_ipv4 ? stamp_block(stencil, stamping, buffers, width, BLOCK_IPV4, false)
		       : stamp_block(stencil, stamping, buffers, width, BLOCK_IPV6, false);
}

#define STAMPER(name, word, ...)                                                                   \
	__VA_ARGS__ static unsigned int name(const struct stencil *stencil,                        \
					     struct stamping *stamping, struct rte_mbuf **buffers) \
	{                                                                                          \
		return stamp(stencil, stamping, buffers, sizeof(word));                            \
	}

STAMPER(stamp_scalar, word8, )
STAMPER(stamp_128, word16, )
#ifdef RTE_ARCH_X86
STAMPER(stamp_avx2, word32, __attribute__((target("avx2,bmi2"))))
STAMPER(stamp_avx512, word64, __attribute__((target("avx512f,avx512bw,bmi2"))))
#endif

unsigned int stampers_list(const struct stamper **list)
{
	static const struct stamper stampers[] = {
		{"scalar", stamp_scalar},
		{"128-bit vector", stamp_128},
#ifdef RTE_ARCH_X86
		{"AVX2", stamp_avx2},
		{"AVX-512", stamp_avx512},
#endif
	};

	*list = stampers;
#ifdef RTE_ARCH_X86
	if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2"))
		return 2;
	/* The first CPUs with AVX-512 slow down for it. VBMI2 marks those that do not. */
	if (!__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512vbmi2"))
		return 3;
#endif
	return RTE_DIM(stampers);
}
