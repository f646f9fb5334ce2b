<?xml version="1.0" encoding="UTF-8"?>
<!-- Made up. -->
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">
  <entry>
    <link rel="self" href="MeterReading/1"/><link rel="related" href="ReadingType/a"/>
    <content><espi:MeterReading/></content>
  </entry>
  <entry>
    <link rel="self" href="MeterReading/10"/><link rel="related" href="ReadingType/b"/>
    <content><espi:MeterReading/></content>
  </entry>
  <entry>
    <link rel="self" href="MeterReading/1/IntervalBlock/1"/>
    <content><espi:IntervalBlock>
      <espi:IntervalReading>
        <espi:timePeriod><espi:duration>3600</espi:duration><espi:start>1546300800</espi:start></espi:timePeriod>
        <espi:value>1250</espi:value>
      </espi:IntervalReading>
    </espi:IntervalBlock></content>
  </entry>
  <entry>
    <link rel="self" href="MeterReading/10/IntervalBlock/1"/>
    <content><espi:IntervalBlock>
      <espi:IntervalReading>
        <espi:ReadingQuality><espi:quality>8</espi:quality></espi:ReadingQuality>
        <espi:timePeriod><espi:duration>3600</espi:duration><espi:start>1546300800</espi:start></espi:timePeriod>
        <espi:value>7</espi:value>
      </espi:IntervalReading>
    </espi:IntervalBlock></content>
  </entry>
  <entry>
    <link rel="self" href="ReadingType/a"/>
    <content><espi:ReadingType>
      <espi:accumulationBehaviour>4</espi:accumulationBehaviour><espi:flowDirection>1</espi:flowDirection>
      <espi:powerOfTenMultiplier>-3</espi:powerOfTenMultiplier><espi:uom>72</espi:uom>
    </espi:ReadingType></content>
  </entry>
  <entry>
    <link rel="self" href="ReadingType/b"/>
    <content><espi:ReadingType>
      <espi:accumulationBehaviour>4</espi:accumulationBehaviour><espi:flowDirection>19</espi:flowDirection>
      <espi:powerOfTenMultiplier>3</espi:powerOfTenMultiplier><espi:uom>72</espi:uom>
    </espi:ReadingType></content>
  </entry>
</feed>
