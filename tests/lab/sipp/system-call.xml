<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: BSD-3-Clause -->
<scenario name="Start a system call, fetch its participant list, and cancel it">
  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=1
    To: <sip:dispatch@example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:dispatch@[local_ip]:[local_port]>
    Expires: 60
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=2
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:dispatch@[local_ip]:[local_port]>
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
    a=rtpmap:97 AMR-WB/16000
    m=application 30002 udp MCPTT
    a=fmtp:MCPTT mc_granted;mc_implicit_request

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>prearranged</session-type>
    <mcptt-request-uri><mcpttURI>sip:system-call@example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="mc_granted" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp=";tag=.*" search_in="hdr" header="To:" assign_to="tag"/>
      <ereg regexp="sip:[^>]*" search_in="hdr" header="Contact:" assign_to="session"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=2
    To: <sip:mcptt@example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: [len]

  ]]></send>

  <send retrans="500"><![CDATA[
    SUBSCRIBE [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=3
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 3 SUBSCRIBE
    Contact: <sip:dispatch@[local_ip]:[local_port]>
    Event: conference
    Expires: 0
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri><mcpttURI>sip:system-call@example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"/>

  <recv request="NOTIFY">
    <action>
      <ereg regexp="user entity=.sip:dispatch@example.org" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>

  <send retrans="500"><![CDATA[
    BYE [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=2
    To: <sip:mcptt@example.org>[$tag]
    Call-ID: [call_id]
    CSeq: 4 BYE
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=5
    To: <sip:dispatch@example.org>
    Call-ID: [call_id]
    CSeq: 5 REGISTER
    Contact: <sip:dispatch@[local_ip]:[local_port]>
    Expires: 0
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <Reference variables="seen"/>
</scenario>
