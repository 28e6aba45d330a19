<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: BSD-3-Clause -->
<scenario name="Regroup two groups, find one of them regrouped, and remove the regroup">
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
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=2
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml
    Content-Length: [len]

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
    <mcptt-regroup-uri>
    <mcptt-regroup-uri>sip:joint@example.org</mcptt-regroup-uri>
    </mcptt-regroup-uri>
    <groups-for-regroup>
    <group>sip:fire@example.org</group><group>sip:medical@example.org</group>
    </groups-for-regroup>
    <regroup-action>create</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=3
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 3 INVITE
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
    <session-type>chat</session-type>
    <mcptt-request-uri><mcpttURI>sip:fire@example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403">
    <action>
      <ereg regexp="399 example.org .148 " search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-3]
    From: <sip:dispatch@example.org>;tag=3
    To: <sip:mcptt@example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: [len]

  ]]></send>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@example.org>;tag=4
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 4 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml
    Content-Length: [len]

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
    <mcptt-regroup-uri>
    <mcptt-regroup-uri>sip:joint@example.org</mcptt-regroup-uri>
    </mcptt-regroup-uri>
    <regroup-action>remove</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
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
