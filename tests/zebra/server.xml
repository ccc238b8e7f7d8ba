<!-- Serves the database Default over Z39.50 and SRU. The address is given on the command line. -->
<yazgfs>
  <server>
    <config>zebra.cfg</config>
    <cql2rpn>/usr/share/yaz/etc/pqf.properties</cql2rpn>
    <retrievalinfo>
      <retrieval syntax="usmarc"/>
      <retrieval syntax="sutrs"/>
      <retrieval name="marcxml" syntax="xml">
        <backend name="F" syntax="usmarc">
          <marc inputformat="marc" inputcharset="utf-8" outputformat="marcxml"/>
        </backend>
      </retrieval>
    </retrievalinfo>
  </server>
</yazgfs>
