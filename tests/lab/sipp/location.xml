<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: BSD-3-Clause -->
<scenario name="Report a cell, and then listening to its bearer">
  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit3@example.org>;tag=1
    To: <sip:unit3@example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:unit3@[local_ip]:[local_port]>
    Expires: 60
    P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000002
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit3@example.org>;tag=2
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-location-info+xml
    Content-Length: [len]

    <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
    <Report ReportType="NonEmergency"><CurrentLocation><CurrentServingEcgi type="Normal">
    <Ecgi>0010010000000000000000000000000001</Ecgi>
    </CurrentServingEcgi></CurrentLocation></Report></location-info>
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit3@example.org>;tag=3
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 3 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-mbms-usage-info+xml
    Content-Length: [len]

    <mcptt-mbms-usage-info xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0"><mbms-listening-status>
    <mbms-listening-status>listening</mbms-listening-status>
    <general-purpose>true</general-purpose><TMGI>00000100F110</TMGI>
    </mbms-listening-status><version>1</version></mcptt-mbms-usage-info>
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit3@example.org>;tag=4
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 4 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-mbms-usage-info+xml
    Content-Length: [len]

    <mcptt-mbms-usage-info xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0"><mbms-listening-status>
    <mbms-listening-status>listening</mbms-listening-status>
    <general-purpose>true</general-purpose><TMGI>00000200F110</TMGI>
    </mbms-listening-status><version>1</version></mcptt-mbms-usage-info>
  ]]></send>
  <recv response="404"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:unit3@example.org>;tag=5
    To: <sip:unit3@example.org>
    Call-ID: [call_id]
    CSeq: 5 REGISTER
    Contact: <sip:unit3@[local_ip]:[local_port]>
    Expires: 0
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>
</scenario>
