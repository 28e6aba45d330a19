/* SPDX-License-Identifier: BSD-3-Clause */
/* SIP over TLS. */
#include "control/sip/private.h"
#include "lib/base/log.h"

#include <errno.h>

int tls_listen(void)
{
	if (agent.settings.listen_tls_count == 0)
		return 0;
	log_error("sip: listen-tls needs a certificate");
	return -EINVAL;
}
