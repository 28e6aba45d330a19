<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: BSD-3-Clause -->
<scenario name="Log on, publish settings, affiliate and fetch the status">
  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=1
    To: <sip:unit1@example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Expires: 60
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=2
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 2 PUBLISH
    Event: poc-settings
    Expires: 4294967295
    Content-Type: application/poc-settings+xml
    Content-Length: [len]

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="sipp">
    <am-settings><answer-mode>manual</answer-mode></am-settings>
    </entity></poc-settings>
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="SIP-ETag: " search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=3
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 3 PUBLISH
    Event: presence
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri><mcpttURI>sip:unit1@example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0"
     entity="sip:unit1@example.org"><tuple id="sipp"><status>
    <m:affiliation group="sip:medical@example.org"/>
    </status></tuple></presence>
    --part--
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=4
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 4 SUBSCRIBE
    Contact: <sip:unit1@[local_ip]:[local_port]>
    Event: presence
    Expires: 0
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri><mcpttURI>sip:unit1@example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"/>

  <recv request="NOTIFY">
    <action>
      <ereg regexp="medical@example.org. status=.affiliated" search_in="msg" check_it="true" assign_to="seen"/>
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
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit1@example.org>;tag=5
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
