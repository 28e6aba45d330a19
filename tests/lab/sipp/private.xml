<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: BSD-3-Clause -->
<scenario name="Be refused a forced answer, and make a private call">
  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=r
    To: <sip:unit1@example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Expires: 60
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=c
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Priv-Answer-Mode: Auto
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 30000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 30002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
    <list><entry uri="sip:unit2@example.org"/></list></resource-lists>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403">
    <action>
      <ereg regexp="399 example.org .143 " search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-3]
    From: <sip:unit1@example.org>;tag=c
    To: <sip:mcptt@example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: [len]

  ]]></send>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=c
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Answer-Mode: Auto
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 30000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 30002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
    <list><entry uri="sip:unit2@example.org"/></list></resource-lists>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="called-party-id[^/]*sip:unit2@" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=c
    To: <sip:mcptt@example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: [len]

  ]]></send>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=c
    To: <sip:mcptt@example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 BYE
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=r
    To: <sip:unit1@example.org>
    Call-ID: [call_id]
    CSeq: 5 REGISTER
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Expires: 0
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <Reference variables="seen"/>
</scenario>
